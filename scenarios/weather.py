"""One seed's load, availability and noise, shown only as far as they are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .arrays import Array
from .scenario import Scenario
from .series import Series
from .streams import Stream, generator
from .wind import WindProcess


@dataclass(frozen=True)
class Outlook:
    """MW from now on, by interval and zone or generator. Sampled outlooks lead with the path."""

    load_mw: Array
    available_mw: Array


class Weather:
    """Everything outside the market. No method shows what happens after the interval it is given,
    unless the scenario has no forecast for it."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        assets, series, timeline = scenario.assets, scenario.series, scenario.timeline
        wind, units = scenario.settings.wind, assets.generators
        self._seed = seed
        self._noise_std_mw = np.array([zone.imbalance_std_mw for zone in assets.zones])
        load = series["load"].reindex(columns=assets.zone_names, fill_value=0.0)
        self._load = Series(load, series.get("load_forecast"))

        capacity_mw = {unit.name: unit.p_max_mw for unit in units}
        given = series.get("availability", pd.DataFrame(index=load.index))
        forecast = series.get("availability_forecast")
        only_forecast = [] if forecast is None else forecast.columns.difference(given.columns)
        full = pd.DataFrame({name: capacity_mw[name] for name in only_forecast}, index=load.index)
        self._availability = Series(pd.concat([given, full], axis=1), forecast)
        self._tabled = [list(capacity_mw).index(name) for name in self._availability.names]
        self._scale = np.array([wind.scale if unit.is_wind else 1.0 for unit in units])
        self._capacity_mw = self._scale * list(capacity_mw.values())

        self._windy = [i for i, unit in enumerate(units) if unit.is_wind and unit.name not in given]
        sites = sorted({units[i].zone for i in self._windy})
        self._site = [sites.index(units[i].zone) for i in self._windy]
        self._wind = None
        if self._capacity_mw[self._windy].any():
            self._wind = WindProcess(
                wind, len(sites), timeline.step_minutes, timeline.horizon, seed
            )

    @property
    def is_random(self) -> bool:
        """Whether there is a process to sample paths from."""
        return self._wind is not None

    def expected(self, now: int, count: int) -> Outlook:
        """Interval `now` as it is, then expectations, shortened where the data ends."""
        outlook = self._from_tables(now, count)
        if self._wind:
            outlook.available_mw[:, self._windy] *= self._wind.expected(now, count)[:, self._site]
        return outlook

    def sampled(self, now: int, count: int, paths: int) -> Outlook:
        """Equally likely paths from interval `now`."""
        tables = self._from_tables(now, count)
        available = np.repeat(tables.available_mw[None], paths, axis=0)
        if self._wind:
            available[..., self._windy] *= self._wind.sampled(now, count, paths)[..., self._site]
        return Outlook(np.repeat(tables.load_mw[None], paths, axis=0), available)

    def noise_mw(self, now: int) -> Array:
        """Each zone's within-interval imbalance; positive is a surplus."""
        draws = generator(self._seed, Stream.NOISE, now).standard_normal(len(self._noise_std_mw))
        return self._noise_std_mw * draws + 0.0

    def _from_tables(self, now: int, count: int) -> Outlook:
        load = self._load.expected(now, count)
        available = np.tile(self._capacity_mw, (len(load), 1))
        tabled = self._availability.expected(now, count)
        available[:, self._tabled] = tabled * self._scale[self._tabled]
        return Outlook(load, available)
