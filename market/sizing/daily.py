"""The daily stage: samples from noise and recent history, then a requirement for each zone."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ...scenarios.arrays import Array
from ...scenarios.scenario import Scenario
from ...scenarios.streams import Stream, generator
from ...scenarios.timeline import Day
from ..dayplan import DayPlan
from ..system import System
from .groups import Groups, Samples
from .projection import size_upward

_HISTORY_DAYS = 7


@dataclass(frozen=True)
class Requirement:
    mw: Array
    """Upward and downward, by zone."""
    samples_left_out: tuple[int, int] = (0, 0)


class DailySizer:
    def __init__(self, scenario: Scenario, system: System, seed: int) -> None:
        self._system, self._seed, self._settings = system, seed, scenario.settings.reserves
        zones = scenario.assets.zones
        self._groups = Groups(len(zones), system.network.ends)
        self._noise_std_mw = np.array([zone.imbalance_std_mw for zone in zones])
        self._cost = np.array([zone.reserve_cost for zone in zones])
        self._most_mw = [np.inf if z.max_reserve_mw is None else z.max_reserve_mw for z in zones]
        self._per_day = round(24 / system.hours)
        self._history: deque[tuple[Array, Array]] = deque(maxlen=_HISTORY_DAYS * self._per_day)

    def remember(self, deviation_mw: Array, flows_mw: Array) -> None:
        self._history.append((deviation_mw, flows_mw))

    def size(self, day: Day, plan: DayPlan, available_mw: Array) -> Requirement:
        """`available_mw` is what each generator expects to have all day."""
        deviations, flows = self._situations(day, plan)
        rng = generator(self._seed, Stream.SIZING, day.intervals.start)
        noise = self._noise_std_mw * rng.standard_normal((self._settings.samples, len(self._cost)))
        drawn = rng.integers(len(flows), size=len(noise))
        network = self._system.network
        samples = Samples(
            noise + deviations[drawn],
            np.maximum(network.limit_mw - flows[drawn], 0),
            np.maximum(network.reverse_limit_mw + flows[drawn], 0),
        )
        spread_mw = np.sqrt(self._noise_std_mw**2 + (deviations**2).mean(axis=0))
        up, down = (
            size_upward(self._groups, seen, self._settings.epsilon, self._cost, cap_mw, spread_mw)
            for seen, cap_mw in zip(
                (samples, samples.mirrored()), self._caps_mw(available_mw), strict=True
            )
        )
        return Requirement(np.array([up.reserve_mw, down.reserve_mw]), (up.left_out, down.left_out))

    def _situations(self, day: Day, plan: DayPlan) -> tuple[Array, Array]:
        """Deviations and flows to draw from. An hour of warm-up does not stand for a whole day."""
        if day.number > 0 or len(self._history) >= self._per_day:
            deviations, flows = zip(*self._history, strict=True)
            return np.array(deviations), np.array(flows)
        planned = plan.flows_during(day.intervals)
        return np.zeros((len(planned), len(self._cost))), planned

    def _caps_mw(self, available_mw: Array) -> list[Array]:
        system = self._system
        generators = system.generators.deliverable_mw(available_mw)
        by_unit = [
            np.concatenate([generators, stores]) for stores in system.stores.deliverable_mw()
        ]
        by_zone = [np.bincount(system.unit_zone, mw, len(self._cost)) for mw in by_unit]
        return [np.minimum(mw, self._most_mw) for mw in by_zone]
