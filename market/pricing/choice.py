"""Finds the rule that a scenario asks for, and refuses one that cannot price it."""

from ...scenarios.files.loading import check_window
from ...scenarios.scenario import Scenario
from ...scenarios.schema import names_code
from ...scenarios.support.code import find_class
from ...scenarios.support.faults import refusal
from ..system import System
from . import RULES
from .base import Rule
from .custom import Custom
from .sgd import SpmpBySgd

WITHOUT_CHANCE = {"spmp": "pmp", "slad": "lad"}
_MOST_COLUMNS = 3_000_000

BUILT_IN = (*RULES.values(), SpmpBySgd)
"""None of these reads the dispatch, so each may price while that is being solved."""


def choose_rule(
    scenario: Scenario, system: System, is_random: bool, notes: list[str]
) -> type[Rule]:
    """The scenario's rule. With nothing to sample it is its plain form, and `notes` gains that."""
    name, on_tree = scenario.settings.market.pricing, scenario.timeline.root is not None
    if names_code(name):
        find_class(name, "price")
        return Custom
    if on_tree and RULES[name].sees_ahead:
        problem = f"{name} is shown the one future that happens, and a tree has many"
        raise refusal("key market.pricing", problem, "Use lad, pmp, spmp, slad or tlmp.")
    if name in WITHOUT_CHANCE and not is_random:
        notes.append(nothing_to_sample(name))
    if (rule := built_in_rule(name, scenario, is_random)) is not RULES[name]:
        return rule
    if name == "spmp" and on_tree:
        _check_spmp_fits(scenario, system)
    if name in WITHOUT_CHANCE and scenario.timeline.root != 0:
        check_window(scenario, scenario.settings.spmp.paths)
    return RULES[name]


def built_in_rule(name: str, scenario: Scenario, is_random: bool) -> type[Rule]:
    """The class behind a rule's name, in this scenario."""
    if name in WITHOUT_CHANCE and not is_random:
        return RULES[WITHOUT_CHANCE[name]]
    return SpmpBySgd if name == "spmp" and scenario.settings.spmp.method == "sgd" else RULES[name]


def nothing_to_sample(name: str) -> str:
    """The note that a sampling rule has become its plain form."""
    plain = WITHOUT_CHANCE[name].upper()
    return f"The scenario has no random process to sample, so {name.upper()} is {plain}."


def _check_spmp_fits(scenario: Scenario, system: System) -> None:
    """(2.23) has a copy of the window and its past for each path."""
    market, tree = scenario.settings.market, scenario.timeline.tree
    for node in range(scenario.timeline.root or 0, len(tree)):
        window = tree.part(tree.below(node, market.lookahead))
        past = min(market.lookback, window.interval[0])
        copies = (past + 1 + window.interval[window.leaves] - window.interval[0]).sum()
        if (columns := copies * system.stage.width) > _MOST_COLUMNS:
            problem = (
                f"at node {tree.names[node]!r}, SPMP's LP would have {columns:,} variables, "
                f"and the limit is {_MOST_COLUMNS:,}"
            )
            remedy = "Use a smaller tree or window, or set spmp.method=sgd."
            raise refusal("key market.pricing", problem, remedy)
