"""The hourly plan that begins each day, for storage's end values and the loading of the lines."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...scenarios.scenario import Scenario
from ...scenarios.schema import Market
from ...scenarios.support.arrays import Array
from ...scenarios.uncertainty.outlook import Outlook
from ..participants.base import Conditions
from ..system import VALUE_PIECES, System
from ..window import Problem, Shape, Solution, Window
from .relaxed import Relaxed, RelaxedPlan
from .stored_values import StoredValues

_HOURS = 48
_NUDGE_MWH = 1e-5
_KNOTS = np.array([-1, -0.3, -0.1, -0.03, 0, 0.03, 0.1, 0.3, 1])
"""Of a curve of value: how far each lies from the planned level, as a share of capacity."""
assert len(_KNOTS) == VALUE_PIECES + 1


@dataclass(frozen=True)
class DayPlan:
    """What is kept of the plan: the worth of stored energy, and the flows by period and line."""

    values: StoredValues
    flows_mw: Array

    def flows_during(self, intervals: range) -> Array:
        """By interval and line."""
        periods = (np.array(intervals) - self.values.first) // self.values.period
        return self.flows_mw[np.minimum(periods, len(self.flows_mw) - 1)]


def plan_period(hours: float) -> int:
    """How many intervals of this length are planned as one: those of about an hour."""
    return max(1, round(1 / hours))


def hourly_means(outlook: Outlook, period: int) -> Outlook:
    """Each `period` intervals as one. A last that the data does not fill is whole, at its mean."""
    starts = np.arange(0, len(outlook.load_mw), period)
    lengths = np.diff([*starts, len(outlook.load_mw)])[:, None]
    return outlook.by_row(lambda rows: np.add.reduceat(rows, starts) / lengths)


class DayPlanner:
    """Plans the next 48 hours, or to the data's end, with no reserve."""

    def __init__(self, scenario: Scenario) -> None:
        hours = scenario.timeline.hours
        self._period = plan_period(hours)
        self.intervals = self._period * round(_HOURS / (hours * self._period))
        """How far it looks ahead."""
        self._scenario = scenario

    @cached_property
    def _system(self) -> System:
        hours = self._scenario.timeline.hours * self._period
        return System(self._scenario, hours, with_reserves=False)

    def plan(
        self,
        outlook: Outlook,
        state: Array,
        available_before_mw: Array | None,
        *,
        curves_for: int = 0,
        rules: Market | None = None,
        relax: Callable[[System, Problem], RelaxedPlan] | None = None,
        closing: Array | None = None,
    ) -> DayPlan:
        """Least cost on the forecast, with storage ending no lower than it began.

        The dual of stored energy is a range wherever a store is idle. We take the middle between
        the worth of one more MWh and of one fewer, as either end would leave the store indifferent.
        Values are curves in the level for the first `curves_for` intervals, and flat after them.
        `relax` gives the LP with commitment relaxed, where there is any.

        A revision gives stores the `closing` value of the day's first plan, in place of a least
        level. Held to end as full as it is before the peak, a store would not meet the peak.
        """
        system, stores, hourly = (
            self._system,
            self._system.stores,
            hourly_means(outlook, self._period),
        )
        conditions = system.conditions(hourly, available_before_mw, np.zeros((2, 1)), rules=rules)
        window = Window("day plan", system, Shape.path(0, len(hourly.load_mw)), sift=False)
        state, values = state[: len(system.names)], []
        relaxed = relax(system, self._nudged(conditions, state, 1, closing)) if relax else None
        for sign in (1, -1):
            problem = self._nudged(conditions, state, sign, closing)
            vectors = window.vectors(problem)
            if closing is None:
                fullest_mwh = np.maximum(stores.energy_mwh - _NUDGE_MWH, stores.min_mwh)
                least_mwh = np.clip(state[system.store_slice], stores.min_mwh, fullest_mwh)
                vectors.lower[-1, stores.level_columns] = least_mwh
            solution = (relaxed or window).solve_vectors(vectors)
            values.append(self._worth(solution))
        slopes = np.mean(values, axis=0)[..., None]
        knots, closing = slopes[..., :0], slopes[-1, :, 0] if closing is None else closing
        if curves_for:
            periods = -(-curves_for // self._period) + 1
            problem = relaxed.without_status(conditions) if relaxed else problem
            slopes, knots = self._curves(window, problem, solution.values, slopes, periods)
        first = int(outlook.series["interval"][0, 0])
        return DayPlan(
            StoredValues(first, self._period, slopes, knots, closing),
            system.flows_mw(solution.values),
        )

    def _nudged(
        self, conditions: Conditions, state: Array, sign: int, closing: Array | None
    ) -> Problem:
        """With a little more, or less, flowing into each store. One that cannot charge has more."""
        system = self._system
        is_refilled = system.stores.charge_mw * system.stores.charge_efficiency > 0.001
        moved_mwh = conditions.activation_mwh + _NUDGE_MWH * np.where(is_refilled, sign, 1)
        # The leeway feeds the nudge even in a zone that has nothing else.
        data = system.data(replace(conditions, activation_mwh=moved_mwh, leeway_mw=0.01))
        return Problem(
            state,
            data,
            system.cost(conditions),
            system.for_stores(0 if closing is None else closing),
        )

    def _worth(self, solution: Solution | Relaxed) -> Array:
        """In $/MWh, by period and store: the dual of its energy balance."""
        system, stores = self._system, self._system.stores
        sign = system.stage.matrix[stores.continuity_rows][:, stores.level_columns].diagonal()
        return -sign * solution.row_duals[:, stores.continuity_rows] * system.hours

    def _curves(
        self, window: Window, problem: Problem, planned: Array, flat: Array, periods: int
    ) -> tuple[Array, Array]:
        """Slopes and knots by period. A piece's slope is the worth of a stored MWh when the rest
        of the plan is solved again from the piece's middle, with all stores moved together."""
        system, stores = self._system, self._system.stores
        levels = planned[:, stores.level_columns, None] + _KNOTS * stores.energy_mwh[:, None]
        levels = np.clip(levels, stores.min_mwh[:, None], stores.energy_mwh[:, None])
        slopes, last = flat.repeat(VALUE_PIECES, axis=-1), system.for_stores(flat[-1, :, 0])
        cost = np.broadcast_to(problem.cost, planned.shape)
        edge = 1e-3 * (stores.energy_mwh - stores.min_mwh)  # at a limit, the dual is only a bound
        for k in range(min(periods, len(planned) - 1)):
            state = system.stage.state @ planned[k]
            rest = Problem(state, problem.data[k + 1 :], cost[k + 1 :], last)
            for piece, middle in enumerate((levels[k, :, 1:] + levels[k, :, :-1]).T / 2):
                state[system.store_slice] = np.clip(
                    middle, stores.min_mwh + edge, stores.energy_mwh - edge
                )
                slopes[k, :, piece] = self._opening_worth(window.solve(rest))
        return -np.sort(-slopes, axis=-1), levels[..., 1:-1]

    def _opening_worth(self, solution: Solution) -> Array:
        """In $/MWh by store: the fall in cost for one more MWh before the first period."""
        system = self._system
        by_participant = system.stage.on_before.T @ solution.row_duals[0]
        return by_participant[system.store_slice] * system.hours
