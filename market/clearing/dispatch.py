"""Look-ahead dispatch: least offered cost over the window.

LAD (2.2) plans on the forecast, and SLAD (2.14) on a tree of what may follow.
"""

from functools import partial

import numpy as np

from ...scenarios.support.arrays import Array
from ..participants.base import ENERGY
from ..system import System
from ..window import Shape, Window, Windows
from .inputs import ClearingInputs
from .loss_steps import with_steps_in_order
from .pro_rata import ProRata

# In $/MWh: far below any real difference between offers, so it decides only ties.
_FRICTION = 1e-5
_AWARD_ORDER = 1e-4


class Dispatcher:
    """Has an LP of its own, so that dispatch cannot depend on the pricing rule.

    Of equally cheap dispatches it takes the one with least flow, storage use, shedding and
    spilling, and leaves those as late as it can. Free reserve goes to the cheapest to activate.
    """

    def __init__(self, system: System, lookahead: int, paths: int | None = None) -> None:
        """With `paths`, the rule is SLAD, and its fans have that many."""
        if not (paths or system.stage.is_linked.any()):
            lookahead = 1  # with no ramp and no store, the future has no bearing on now
        self._lookahead, self._paths = lookahead, paths
        self._path = Window("dispatch", system, Shape.path(0, lookahead), sift=False)
        self._trees = Windows("SLAD dispatch", system)
        # Curved, because under a straight line moving MW both earlier and later would still tie.
        earliness = 1 + (1 + np.arange(lookahead)) ** -0.5
        self._friction = _FRICTION * np.outer(earliness, system.stage.friction)
        self._pro_rata = ProRata(system)

    def dispatch(self, now: ClearingInputs) -> tuple[Array, Array | None]:
        """The binding interval's columns, and the loss steps that lines had to be held to."""
        window, data, system = self._path, now.data[: self._lookahead], now.system
        cost = now.cost if now.cost.ndim == 1 else now.cost[: self._lookahead]
        if self._paths:
            tree, conditions = now.forecasts.branching(self._lookahead, self._paths)
            window = self._trees.of(Shape.tree(tree, np.arange(len(tree))))
            data, cost = system.data(conditions), now.forecasts.cost(conditions)
        friction = self._friction[window.shape.offset[: len(data)]]
        if len(system.award_columns):
            friction[0] += _award_order(now)
        vectors = window.vectors(now.ahead(data, cost + friction))
        share = partial(self._pro_rata.share, now, window)
        values, steps = with_steps_in_order(window, vectors, share)
        if now.forecasts.offers:  # from the steps as offered, to the true ones
            output_mw, generators = system.unit_supply_mw(values)[ENERGY], system.generators
            values[generators.step_columns] = generators.on_true_steps(output_mw, now.conditions)
        return values, steps


def _award_order(now: ClearingInputs) -> Array:
    """By column: a small cost that rises with the rank of what activating the award would cost."""
    system, order = now.system, np.zeros(len(now.offers))
    generators, stores = system.generators, system.stores
    # A generator would move from about where it runs now.
    offered = generators.marginal_offers(
        now.offers[generators.step_columns], now.state, now.conditions
    )
    bid, ask = stores.bid_and_ask(now.offers, now.end_value, now.state)
    for way, cost in enumerate((np.append(offered, ask), -np.append(offered, bid))):
        awards = np.append(generators.award_columns[way], stores.award_columns[way])
        _, rank = np.unique(cost[system.stage.column_owner[awards]], return_inverse=True)
        order[awards] = _AWARD_ORDER * rank / rank.max(initial=1)
    return order
