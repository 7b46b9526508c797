"""A participant's block means to the market what it means to Pyomo, or is refused."""

from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest

from rollmarket.market.participants.base import ENERGY, Terms
from rollmarket.market.stage import compile_stage


def most_mw(change):
    def physics(block, member, before, given):
        block.mw = pyo.Var(bounds=(0, 10))
        change(block)
        return Terms({(ENERGY, 0): block.mw})

    kind = SimpleNamespace(kind="toy", names=["toy"], inputs=(), physics=physics)
    return compile_stage([kind], zones=1).bounds(np.zeros((1, 0)))[1].item()


def test_a_constraint_in_an_inner_block_holds():
    def nest(block):
        block.inner = pyo.Block()
        block.inner.limit = pyo.Constraint(expr=block.mw <= 4)

    assert most_mw(nest) == 4


def test_a_deactivated_constraint_does_not_hold():
    def switch_off(block):
        block.limit = pyo.Constraint(expr=block.mw <= 4)
        block.limit.deactivate()

    assert most_mw(switch_off) == 10


@pytest.mark.parametrize(
    "change", [lambda block: block.mw.fix(3), lambda block: setattr(block.mw, "domain", pyo.Binary)]
)
def test_a_fixed_or_whole_variable_is_refused(change):
    with pytest.raises(ValueError, match="must be continuous, and not fixed"):
        most_mw(change)
