"""Scores one day, on true costs and metered output. On a tree, scores are expectations."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add

import numpy as np
import pandas as pd

from ..agents.hindsight import Hindsight, best_policy
from ..agents.shadow import Shadows
from ..market.clearing.day_cache import DayCache
from ..market.dayahead.award import AWARD_TOTALS
from ..market.lp import SolveError
from ..market.metering import Outcome
from ..market.participants.end_value import EndValue
from ..market.settlement.statement import REVENUE
from ..market.system import System
from ..scenarios.scenario import Scenario
from ..scenarios.schema import Settings
from ..scenarios.support.arrays import Array
from ..scenarios.support.threads import side_by_side
from .system_cost import physical_totals

_A_CENT = 0.01
_OF_AWARD = ("day_ahead_loc", "day_ahead_make_whole")
_LOCS = ("loc_ex_post", "loc_ex_ante", "self_schedule_gain", "loc_end_level")


@dataclass(frozen=True)
class DayScores:
    """One day's rows of the settlement table, and its totals."""

    settlement: pd.DataFrame
    totals: dict[str, float]
    """NaN where a score does not apply."""


def score_day(
    day: int,
    scenario: Scenario,
    outcomes: Sequence[Outcome],
    shadows: Shadows | None,
    day_cache: DayCache,
) -> DayScores:
    """`outcomes` are the day's scored nodes. All its scores use the end value of its last."""
    system, end_value = outcomes[0].system, outcomes[-1].end_value
    tree = scenario.timeline.tree.part(np.array([outcome.node for outcome in outcomes]))
    paths, empty = tree.paths(), np.full(len(system.names), np.nan)
    hindsight = Hindsight(system, max(map(len, paths)), end_value)
    # Paid as it bid, a generator has no price at which it could have chosen its output.
    has_loc = not any("pay_as_bid" in outcome.statement.cash for outcome in outcomes)
    policy = None
    if has_loc and scenario.timeline.root is not None:
        policy = best_policy(system, tree, [outcome.cleared for outcome in outcomes], end_value)

    columns: dict[str, Array] = defaultdict(lambda: np.zeros(len(empty)))
    totals: dict[str, float] = defaultdict(float)
    operator: dict[str, float] = defaultdict(float)
    for nodes, chance in zip(paths, tree.probability[tree.leaves], strict=True):
        path = _Path(system, scenario.settings, [outcomes[node] for node in nodes], end_value)
        figures, locs = side_by_side(
            partial(path.totals, hindsight, day_cache),
            partial(path.locs, hindsight, policy, nodes, shadows) if has_loc else dict[str, Array],
        )
        for name, column in path.settlement(dict.fromkeys(_LOCS, empty) | locs).items():
            columns[name] += chance * column
        for sums, amounts in ((totals, figures), (operator, path.operator())):
            for name, amount in amounts.items():
                sums[name] += chance * amount

    if has_loc:
        is_uniform = all(outcome.clearing.is_uniform for outcome in outcomes)
        _check_bounds(columns, totals["loc_floor"], is_uniform)
        columns["loc_ex_post"] = most = np.maximum(columns["loc_ex_post"], 0)
        for name in ("loc_ex_ante", "loc_end_level"):
            columns[name] = np.clip(columns[name], 0, most)
    totals["loc_floor"] = max(totals["loc_floor"], 0)
    totals |= {name: columns[name].sum() for name in (*_LOCS, "make_whole")}
    award = outcomes[0].metered.forecasts.schedule.award
    columns |= {name: award.scores[name] if award else np.zeros(len(empty)) for name in _OF_AWARD}
    totals |= award.totals if award else dict.fromkeys(AWARD_TOTALS, np.nan)
    settlement = _with_operator(day, system, columns, operator)
    return DayScores(settlement, {name: float(total) + 0.0 for name, total in totals.items()})


class _Path:
    """The accounts of one path, by participant and in $."""

    def __init__(
        self, system: System, settings: Settings, outcomes: Sequence[Outcome], end_value: EndValue
    ) -> None:
        self._system, self._settings, self._outcomes = system, settings, outcomes
        self._end_value = end_value
        self.span, self.leaf = [outcome.cleared for outcome in outcomes], outcomes[-1].node
        self._chosen = np.array([outcome.chosen for outcome in outcomes])
        rows = ((cleared.data, cleared.prices, cleared.true_cost) for cleared in self.span)
        self._data, self._prices, self._cost = map(np.array, zip(*rows, strict=True))
        statement = reduce(add, (outcome.statement for outcome in outcomes))
        self._statement = statement.closed(end_value, settings.market.make_whole_paid)
        if abs(statement.unaccounted) > _slack(statement.received(*REVENUE), statement.cost):
            raise SolveError(
                "settlement", f"payments are out of balance by {statement.unaccounted:.2f}"
            )

    def locs(
        self, hindsight: Hindsight, policy: Array | None, nodes: Array, shadows: Shadows | None
    ) -> dict[str, Array]:
        """What each could have earned over what it did. Make-whole and contracts are left out."""
        statement, value = self._statement, self._end_value
        earned = statement.margin(value) + statement.received("penalty")
        best = self._earned(hindsight.best_response(self.span))
        locs = {"loc_ex_post": best - earned, "loc_end_level": 0 * best}
        if (is_store := self._system.kind_of == "storage").any():
            as_full = self._earned(hindsight.best_response(self.span, statement.closing))
            locs["loc_end_level"] = is_store * (best - as_full)
        if policy is not None:
            locs["loc_ex_ante"] = self._earned(policy[nodes]) - earned
        if shadows:
            # A shadow may have had to drop activated energy that hindsight had to make room for.
            shadow = shadows.profit(self.leaf, value)
            locs["self_schedule_gain"] = (
                np.where(is_store, np.minimum(shadow, best), shadow) - earned
            )
        return locs

    def settlement(self, locs: dict[str, Array]) -> dict[str, Array]:
        """The columns of the settlement table."""
        statement, value = self._statement, self._end_value
        fixed = (
            np.zeros((3, len(statement.cost)))
            if statement.commitment is None
            else statement.commitment
        )
        return {
            "revenue": statement.received(*REVENUE),
            "cost": statement.cost,
            "penalty": -statement.received("penalty"),
            "profit": statement.profit(value),
            **{name: locs[name] for name in _LOCS[:3]},
            "make_whole": statement.make_whole(value),
            "stored_value": statement.stored_value(value),
            "activation": statement.received("activation"),
            "loc_end_level": locs["loc_end_level"],
            "contract_revenue": statement.received("contract"),
            "day_ahead_revenue": statement.received("day_ahead"),
            "startup_cost": fixed[1],
            "no_load_cost": fixed[2],
        }

    def operator(self) -> dict[str, float]:
        """The operator's own account."""
        received = self._statement.operator_received
        return {
            "revenue": received(*REVENUE),
            "penalty": -received("penalty"),
            "profit": received(*REVENUE, "penalty"),
            "activation": received("activation"),
        }

    def totals(self, hindsight: Hindsight, day_cache: DayCache) -> dict[str, float]:
        """The day's figures that are no sum over participants' scores."""
        system, statement, chosen = self._system, self._statement, self._chosen
        net_mw = (system.port_to_market @ system.stage.port_mw(chosen, self._data).T).T
        cheapest = day_cache.get(
            ("least cost", self.leaf), lambda: hindsight.least_cost(self.span, chosen, net_mw)
        )
        least = system.earnings(cheapest, self._data, self._prices, self._cost)[1]
        net_cost = statement.cost - statement.fixed_cost - statement.stored_value(self._end_value)
        paid = statement.received(*REVENUE) - statement.received("make_whole")
        return physical_totals(self._outcomes, self._settings, statement, self._end_value) | {
            "consumer_payment": -paid[system.is_buyer].sum(),
            "unit_price_gap": statement.received("premium").sum(),
            "loc_floor": net_cost.sum() - (least - self._stored_value(cheapest)).sum(),
        }

    def _earned(self, values: Array) -> Array:
        """The profit of running these columns instead, at the same prices."""
        revenue, cost = self._system.earnings(values, self._data, self._prices, self._cost)
        return revenue - cost + self._stored_value(values)

    def _stored_value(self, values: Array) -> Array:
        return self._end_value.gain(self._statement.opening, self._system.stage.state @ values[-1])


def _slack(revenue: Array, cost: Array) -> float:
    return float(_A_CENT + 1e-9 * (np.abs(revenue).sum() + np.abs(cost).sum()))


def _check_bounds(columns: dict[str, Array], loc_floor: float, is_uniform: bool) -> None:
    """What was done is feasible in each best response, so only a fault can break these bounds."""
    slack = _slack(columns["revenue"], columns["cost"])
    ex_post, ex_ante = columns["loc_ex_post"], np.nan_to_num(columns["loc_ex_ante"])
    most = ex_post.sum() + slack if is_uniform else np.inf
    if not (
        np.min([ex_post, ex_ante, ex_post - ex_ante]) >= -slack and -slack <= loc_floor <= most
    ):
        status = (
            f"LOC ex post (least {ex_post.min():.2f}, total {ex_post.sum():.2f}), ex ante "
            f"(least {ex_ante.min():.2f}, total {ex_ante.sum():.2f}) and floor ({loc_floor:.2f})"
        )
        raise SolveError("hindsight", f"{status} are inconsistent")


def _with_operator(
    day: int, system: System, columns: dict[str, Array], operator: dict[str, float]
) -> pd.DataFrame:
    own = {name: 0 * column[0] for name, column in columns.items()} | operator  # empty stays empty
    return pd.DataFrame(
        {
            "day": day,
            "participant": [*system.names, "operator"],
            "kind": [*system.kind_of.tolist(), "operator"],
            **{name: np.append(column, own[name]) + 0.0 for name, column in columns.items()},
        }
    )
