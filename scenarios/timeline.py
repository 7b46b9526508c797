"""Intervals, days and stamps. The one place that knows how long an interval is."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from .arrays import Array
from .faults import Findings
from .schema import Time
from .settings import RawSettings


@dataclass(frozen=True)
class Day:
    """Day 0 holds the first scored interval; a warm-up before it has negative numbers."""

    number: int
    intervals: range
    scored: range


@dataclass(frozen=True)
class Timeline:
    step_minutes: float
    start: pd.Timestamp | None
    horizon: int
    """Intervals of data. Windows and day plans may look beyond the run, up to here."""
    intervals: int
    scored: range

    @property
    def hours(self) -> float:
        """Length of an interval: MW times this is MWh."""
        return self.step_minutes / 60

    def stamps(self, intervals: Array) -> pd.Index:
        """When each interval begins; with no start time, how long after the run began."""
        elapsed = pd.to_timedelta(np.round(intervals * self.step_minutes * 60), unit="s")
        return elapsed if self.start is None else self.start + elapsed

    def day_numbers(self, count: int) -> Array:
        """The day of each of the first `count` intervals."""
        first = self.scored.start
        intervals = np.arange(max(count, first + 1))
        if self.start is None:
            days = np.floor((intervals - first) * self.step_minutes / 1440 + 1e-9).astype(int)
        else:
            dates = self.stamps(intervals).tz_localize(None).normalize()
            days = (dates - dates[first]).days.to_numpy()
        return days[:count]

    @cached_property
    def days(self) -> list[Day]:
        numbers, starts = np.unique(self.day_numbers(self.intervals), return_index=True)
        edges = [*starts.tolist(), self.intervals]
        return [
            Day(n, range(a, b), range(max(a, self.scored.start), min(b, self.scored.stop)))
            for n, a, b in zip(numbers.tolist(), edges, edges[1:], strict=False)
        ]


def local_start(time: Time, raw: RawSettings, findings: Findings) -> pd.Timestamp | None:
    """`time.start` in the scenario's time zone."""
    if time.start is None:
        return None
    start = pd.Timestamp(datetime.fromisoformat(time.start.isoformat()))
    if time.timezone is None:
        return start
    if start.tzinfo:
        return start.tz_convert(time.timezone)
    local = start.tz_localize(time.timezone, ambiguous="NaT", nonexistent="NaT")
    if pd.isna(local):
        problem = f"the clocks in {time.timezone} skip or repeat {start}"
        raw.fault(findings, "time.start", problem, "Add its UTC offset, such as +02:00.")
        return None
    return local


def check_timeline(
    time: Time, start: pd.Timestamp | None, horizon: int, raw: RawSettings, findings: Findings
) -> Timeline:
    """The run's extent within `horizon` intervals of data."""
    intervals, key = time.intervals or horizon, "time.intervals"
    if time.days and time.warmup < horizon:
        whole = Timeline(time.step_minutes, start, horizon, horizon, range(time.warmup, horizon))
        within = int((whole.day_numbers(horizon + 1) < time.days).sum())
        intervals, key = within + time.cooldown, "time.days"
    if intervals > horizon:
        problem = f"the run needs more than the {horizon} intervals that the load table holds"
        raw.fault(findings, key, problem, "Shorten the run, or add load data.")
    elif time.warmup + time.cooldown >= intervals:
        problem = f"warm-up and cool-down leave none of the {intervals} intervals to score"
        remedy = "Lengthen the run, or lower time.warmup and time.cooldown."
        raw.fault(findings, key if time.intervals else "time.warmup", problem, remedy)
    scored = range(time.warmup, intervals - time.cooldown)
    return Timeline(time.step_minutes, start, horizon, intervals, scored)
