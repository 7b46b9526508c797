"""The system operator: plans each day, clears each interval, and balances what is delivered."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ..scenarios.arrays import Array
from ..scenarios.scenario import Scenario
from ..scenarios.timeline import Day
from ..scenarios.weather import Weather
from .balancing import Activation, Balancer
from .dayplan import DayPlan, DayPlanner
from .dispatch import Dispatcher
from .participants.base import ENERGY
from .pricing import RULES
from .situation import Cleared, Clearing, Situation
from .sizing.daily import DailySizer, Requirement
from .system import System


@dataclass(frozen=True)
class Outcome:
    """One interval, from clearing to metering."""

    interval: int
    clearing: Clearing
    chosen: Array
    """The columns as agents ran them, before activation."""
    deviation_mw: Array
    """By unit: output less instruction."""
    imbalance_mw: Array
    activation: Activation
    inflow_mwh: Array
    """By participant."""
    cleared: Cleared
    state_after: Array


class Operator:
    def __init__(self, scenario: Scenario, system: System, seed: int) -> None:
        self._system, self._weather = system, Weather(scenario, seed)
        settings, self._timeline = scenario.settings, scenario.timeline
        horizon, market = self._timeline.horizon, settings.market
        self.lookahead = min(market.lookahead, horizon)
        lookback = min(market.lookback, self._timeline.intervals - 1)
        market = market.model_copy(update={"lookahead": self.lookahead, "lookback": lookback})
        self._settings = settings.model_copy(update={"market": market})
        self.notes: list[str] = []
        self._rule_name = market.pricing
        if market.pricing == "spmp" and not self._weather.is_random:
            self.notes.append("The scenario has no random process to sample, so SPMP is PMP.")
            self._rule_name = "pmp"

        sizing, zones = settings.reserves.sizing, scenario.assets.zones
        self._sizer = DailySizer(scenario, system, seed) if sizing == "daily" else None
        fixed_mw = np.array([[zone.reserve_up_mw, zone.reserve_down_mw] for zone in zones]).T
        self.requirement = Requirement(fixed_mw * (sizing == "fixed"))
        self._stated_value = [unit.end_value_per_mwh for unit in system.stores.units]
        needs_plan = self._sizer or None in self._stated_value
        self._planner = DayPlanner(scenario, self._weather) if needs_plan else None
        self._plan: DayPlan | None = None

        self.state = system.initial_state
        self._available_before_mw: Array | None = None
        self._past: deque[Cleared] = deque(maxlen=lookback)

    def open_day(self, day: Day) -> None:
        """The day plan, then reserve sizing. New LPs make the day start from a cold basis."""
        first = day.intervals.start
        if self._planner:
            self._plan = self._planner.plan(first, self.state, self._available_before_mw)
        if self._sizer and self._plan:
            all_day_mw = self._weather.expected(first, len(day.intervals)).available_mw.min(axis=0)
            self.requirement = self._sizer.size(day, self._plan, all_day_mw)
        self._dispatcher = Dispatcher(self._system, self.lookahead)
        self._rule = RULES[self._rule_name](self._system, self._settings)
        self._balancer = Balancer(self._system)

    def end_value(self, interval: int) -> Array:
        """The worth of each participant's state at the end of an interval."""
        planned = self._plan.value_after(interval) if self._plan else self._stated_value
        stated = zip(self._stated_value, planned, strict=True)
        return self._system.for_stores(np.array([p if s is None else s for s, p in stated]))

    def clear(self, interval: int, offers: Array) -> Clearing:
        """Dispatch, then price."""
        system, weather = self._system, self._weather
        known = self._available_before_mw, self.requirement.mw
        conditions = system.conditions(weather.expected(interval, self.lookahead), *known)
        now = Situation(
            system,
            self.state,
            conditions,
            system.data(conditions),
            offers,
            self.end_value(interval + len(conditions.load_mw) - 1),
            tuple(self._past),
            lambda paths: system.conditions(
                weather.sampled(interval, self.lookahead, paths), *known
            ),
        )
        instructed = self._dispatcher.dispatch(now)
        # Where no reserve is required none is traded, and zero is among its valid prices.
        traded = np.concatenate([np.ones(len(system.zones)), self.requirement.mw], axis=None) > 0
        prices = np.where(traded[: system.markets], self._rule.price(now), 0.0)
        return Clearing(now, instructed, prices)

    def meter(self, interval: int, clearing: Clearing, chosen: Array) -> Outcome:
        """Balance what agents chose, and start the next interval from the result."""
        system, now = self._system, clearing.situation
        deviation_mw = system.unit_supply_mw(chosen - clearing.instructed)[ENERGY]
        by_zone_mw = np.bincount(system.unit_zone, deviation_mw, len(system.zones))
        imbalance_mw = by_zone_mw + self._weather.noise_mw(interval)
        activation = self._balancer.activate(
            chosen, now.offers, self.end_value(interval), imbalance_mw
        )
        state, inflow_mwh = system.state_after(
            chosen, system.stores.inflow_mwh(activation.unit_mw[system.store_slice])
        )
        data = now.data[0]
        if inflow_mwh.any():
            inflows = np.tile(inflow_mwh[system.store_slice], (len(now.data), 1))
            data = system.data(replace(now.conditions, inflow_mwh=inflows))[0]
        cleared = Cleared(self.state, data, now.offers, clearing.prices[0])
        self._past.append(cleared)
        self.state, self._available_before_mw = state, now.conditions.available_mw[0]
        if self._sizer:
            self._sizer.remember(by_zone_mw, system.flows_mw(chosen))
        return Outcome(
            interval,
            clearing,
            chosen,
            deviation_mw,
            imbalance_mw,
            activation,
            inflow_mwh,
            cleared,
            state,
        )
