"""A price-taking shadow of every participant, for self_schedule_gain."""

import numpy as np

from ..market.operator import Outcome
from ..market.system import System
from ..scenarios.arrays import Array
from .planning import Planner


class Shadows:
    """From the metered state at a span's start, each plans on what was known in each interval.

    They hold no awards, pay no penalties and move no prices. When indifferent, each does as its
    agent did.
    """

    def __init__(self, system: System, lookahead: int, state: Array) -> None:
        self._system, self._state = system, state
        self._planner = Planner("shadow agents'", system, lookahead)
        self._cash = np.zeros(len(state))
        self._carried = state.copy()

    def step(self, outcome: Outcome) -> None:
        system, now, prices = self._system, outcome.clearing.situation, outcome.clearing.prices
        believed = prices[:, system.stage.port_market]
        values = self._planner.plan_freely(now, self._state, believed, outcome.chosen)
        revenue, cost = system.earnings(values, now.data[0], prices[0])
        self._cash += revenue - cost
        self._state, inflow = system.state_after(values, outcome.inflow_mwh[system.store_slice])
        self._carried += inflow

    def profit(self, end_value: Array) -> Array:
        return self._cash + end_value * (self._state - self._carried)
