"""Places the rows of a series on the clock, from their `interval` or `time` cells."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Array
from .faults import Findings
from .numbers import read_numbers
from .reader import Table

_YEAR_FIRST = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ]+(\d\d?)(:.*))?")


@dataclass
class Grid:
    """The clock's grid. Where no start is set, the load table's first stamp becomes it."""

    step_minutes: float
    timezone: str | None
    start: pd.Timestamp | None

    def intervals(
        self, table: Table, heading: str, findings: Findings, *, sets_start: bool = False
    ) -> Array | None:
        """The interval of each stamp in a column, or None if any was refused."""
        stamps = self._stamps(table, heading, findings)
        if stamps is None:
            return None
        if self.start is None and sets_start:
            self.start = stamps.min()
        if self.start is None:
            problem, remedy = "the scenario has no start time", "Set time.start, or use `interval`."
        elif (stamps.tz is None) != (self.start.tz is None):
            problem, remedy = "only some times have a UTC offset", "Set time.timezone."
        else:
            steps = (stamps - self.start).total_seconds().to_numpy() / 60 / self.step_minutes
            problem = f"is off the {self.step_minutes:g}-minute grid that starts at {self.start}"
            remedy = "Mend the stamp, or set time.step_minutes."
            # A spreadsheet keeps times as fractions of a day, good to a millisecond or so.
            return _whole(steps, 1e-4, table, heading, (problem, remedy), findings)
        findings.fault(table.file, problem, remedy, table.header_row, heading)
        return None

    def _stamps(self, table: Table, heading: str, findings: Findings) -> pd.DatetimeIndex | None:
        cells = table.columns[heading]
        moments = [_moment(cell) for cell in cells]
        unread = [i for i, moment in enumerate(moments) if moment is None]
        for i in unread[:5]:
            problem = "it is blank" if cells[i] is None else f"{cells[i]!r} is not an ISO time"
            remedy = "Write the year first, as in 2025-03-30 14:05."
            findings.fault(table.file, problem, remedy, table.rows[i], heading)
        if unread:
            return None
        offsets = {moment.utcoffset() for moment in moments if moment}
        own = getattr(moments[0], "tzinfo", None)
        zone = self.timezone or getattr(own, "key", None) or getattr(own, "zone", None)
        if None not in offsets and (zone or len(offsets) == 1):
            return pd.to_datetime(moments, utc=True).tz_convert(zone or own)
        if offsets == {None}:
            return self._localised(pd.DatetimeIndex(moments), table, heading, findings)
        remedy = "Give every stamp an offset or none, and set time.timezone."
        findings.fault(table.file, "the UTC offsets differ", remedy, table.header_row, heading)
        return None

    def _localised(
        self, naive: pd.DatetimeIndex, table: Table, heading: str, findings: Findings
    ) -> pd.DatetimeIndex | None:
        if self.timezone is None:
            return naive
        local = naive.tz_localize(self.timezone, ambiguous="NaT", nonexistent="NaT")
        unclear = local.isna()
        # In a table that runs forward, the first pass through a repeated hour is summer time.
        in_order = naive[~unclear].is_monotonic_increasing and table.heading("issued") is None
        if unclear.any() and in_order:
            summer = ~naive.duplicated()
            local = naive.tz_localize(self.timezone, ambiguous=summer, nonexistent="NaT")
        for i in np.flatnonzero(local.isna())[:5]:
            problem = f"the clocks in {self.timezone} skip or repeat {naive[i]}"
            remedy = "Write the stamps with their UTC offsets."
            findings.fault(table.file, problem, remedy, table.rows[i], heading)
        return None if local.hasnans else local


def numbered_intervals(table: Table, heading: str, findings: Findings) -> Array | None:
    """A column of interval numbers, or None if any was refused."""
    values = read_numbers(table, [heading], findings)[heading]
    if np.isinf(values).any():
        return None
    complaint = ("is not an interval", "Write a whole number; intervals count from 0.")
    return _whole(values, 0, table, heading, complaint, findings)


def _whole(
    values: Array,
    tolerance: float,
    table: Table,
    heading: str,
    complaint: tuple[str, str],
    findings: Findings,
) -> Array | None:
    good = (np.abs(values - np.round(values)) <= tolerance) & (np.abs(values) < 1e9)
    for i in np.flatnonzero(~good)[:5]:
        cell = table.columns[heading][i]
        problem = f"{'a blank' if cell is None else cell} {complaint[0]}"
        findings.fault(table.file, problem, complaint[1], table.rows[i], heading)
    return np.round(values).astype(np.int64) if good.all() else None


def _moment(cell: Any) -> datetime | None:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
    parts = _YEAR_FIRST.fullmatch(cell) if isinstance(cell, str) else None
    if parts is None:
        return None
    year, month, day, hour, rest = parts.groups()
    try:
        return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{hour or 0:0>2}{rest or ''}")
    except ValueError:
        return None
