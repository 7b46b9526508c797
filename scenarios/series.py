"""Load and availability: what happens, and what was forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .arrays import Array
from .faults import Findings, suggest
from .numbers import read_numbers
from .reader import Table, fold
from .schema import KEY_COLUMNS, LARGEST
from .stamps import Grid, numbered_intervals

_MOST_PER_COLUMN = 5
_ISSUE_SPAN = 2**32


@dataclass(frozen=True)
class Limits:
    """The columns that a series may have, and the range of each."""

    what: str
    range_mw: Mapping[str, tuple[float, float]]


class Series:
    """MW by interval and name. The latest forecast stands; with none, the future is foreseen."""

    def __init__(self, actual: pd.DataFrame, forecast: pd.DataFrame | None) -> None:
        self.names: list[str] = list(actual.columns)
        self.actual: Array = actual.to_numpy(float)
        self._keys: Array = np.empty(0, np.int64)
        if forecast is not None and len(forecast):
            by_target = forecast.reindex(columns=self.names).swaplevel().sort_index()
            self._forecast = by_target.groupby(level="interval").ffill().to_numpy(float)
            self._targets = by_target.index.get_level_values("interval").to_numpy()
            issued = by_target.index.get_level_values("issued").to_numpy()
            self._keys = self._targets * _ISSUE_SPAN + issued

    def expected(self, now: int, count: int) -> Array:
        """`count` intervals from `now`, as known once `now` itself is."""
        values = self.actual[now : now + count].copy()
        if len(self._keys):
            later = np.arange(now + 1, now + len(values))
            latest = np.searchsorted(self._keys, later * _ISSUE_SPAN + now, side="right") - 1
            forecast = self._forecast[latest]
            covered = (latest >= 0) & (self._targets[latest] == later)
            np.copyto(values[1:], forecast, where=covered[:, None] & ~np.isnan(forecast))
        return values


def value_headings(table: Table) -> list[str]:
    return [heading for heading in table.columns if fold(heading) not in KEY_COLUMNS]


def check_actuals(
    table: Table, limits: Limits, grid: Grid, horizon: int | None, findings: Findings
) -> pd.DataFrame | None:
    """A row for each interval from 0. The load table, with no `horizon`, sets the data's length."""
    values = check_values(table, limits, findings, blanks=False)
    heading, intervals = _intervals(table, grid, findings, sets_start=horizon is None)
    if heading is None or intervals is None:
        return None
    frame = pd.DataFrame(values, index=pd.Index(intervals, name="interval"))
    if not _unique(frame, table, heading, findings):
        return None
    if fold(heading) == "interval" and intervals.min() < 0:
        row = table.rows[intervals.argmin()]
        findings.fault(table.file, "it is negative", "Count intervals from 0.", row, heading)
    horizon = max(int(intervals.max()) + 1, 1) if horizon is None else horizon
    order = np.argsort(intervals)
    order = order[(intervals[order] >= 0) & (intervals[order] < horizon)]
    present = np.concatenate([[-1], intervals[order], [horizon]])
    gaps = np.flatnonzero(np.diff(present) > 1)
    for i in gaps[:_MOST_PER_COLUMN]:
        row = table.rows[order[min(i, len(order) - 1)]] if len(order) else table.header_row
        problem = f"there is a gap: {_missing(present[i] + 1, present[i + 1] - 1, grid)}"
        remedy = f"Give a row for every {grid.step_minutes:g}-minute interval, from 0."
        findings.fault(table.file, problem, remedy, row, heading)
    return None if len(gaps) else frame.iloc[order]


def check_forecast(
    table: Table, limits: Limits, grid: Grid, findings: Findings
) -> pd.DataFrame | None:
    """Forecasts by (issued, interval), with NaN where a row says nothing of a column."""
    values = check_values(table, limits, findings, blanks=True)
    heading, intervals = _intervals(table, grid, findings)
    issued_heading = table.heading("issued")
    if issued_heading is None:
        remedy = "Add the interval or time at which each forecast was made."
        findings.fault(table.file, "it is missing", remedy, table.header_row, "issued")
        return None
    if all(_is_count(cell) for cell in table.columns[issued_heading]):
        issued = numbered_intervals(table, issued_heading, findings)
    else:
        issued = grid.intervals(table, issued_heading, findings)
    if heading is None or intervals is None or issued is None:
        return None
    for i in np.flatnonzero(issued > intervals)[:_MOST_PER_COLUMN]:
        problem = "the forecast is issued after the interval that it is for"
        findings.fault(
            table.file, problem, "Mend or remove the row.", table.rows[i], issued_heading
        )
    index = pd.MultiIndex.from_arrays([issued, intervals], names=["issued", "interval"])
    frame = pd.DataFrame(values, index=index)
    return frame.sort_index() if _unique(frame, table, heading, findings) else None


def _is_count(cell: object) -> bool:
    return cell is None or not any(mark in str(cell)[1:] for mark in "-/:")


def _missing(first: int, last: int, grid: Grid) -> str:
    text = f"interval {first}"
    if grid.start is not None:
        text += f" ({grid.start + pd.Timedelta(minutes=first * grid.step_minutes)})"
    return f"{text} is missing" if first == last else f"{text} to interval {last} are missing"


def _intervals(
    table: Table, grid: Grid, findings: Findings, *, sets_start: bool = False
) -> tuple[str | None, Array | None]:
    numbered, stamped = table.heading("interval"), table.heading("time")
    if stamped:
        intervals = grid.intervals(table, stamped, findings, sets_start=sets_start)
        counted = numbered_intervals(table, numbered, findings) if numbered else None
        if intervals is not None and counted is not None and np.ptp(intervals - counted):
            problem, remedy = "it disagrees with the time column", "Keep one of the two."
            findings.fault(table.file, problem, remedy, table.header_row, numbered)
        return stamped, intervals
    if numbered:
        return numbered, numbered_intervals(table, numbered, findings)
    remedy = "Add `interval`, counting from 0, or `time`."
    findings.fault(table.file, "it is missing", remedy, table.header_row, "interval")
    return None, None


def _unique(frame: pd.DataFrame, table: Table, heading: str, findings: Findings) -> bool:
    repeats = np.flatnonzero(frame.index.duplicated())
    for i in repeats[:_MOST_PER_COLUMN]:
        problem = f"{table.columns[heading][i]} appears twice"
        remedy = "Keep one row. If the clocks change here, set time.timezone."
        findings.fault(table.file, problem, remedy, table.rows[i], heading)
    return not len(repeats)


def check_values(
    table: Table, limits: Limits, findings: Findings, *, blanks: bool
) -> dict[str, Array]:
    """The columns of MW, each under the name that it stands for."""
    headings = _known_headings(table, limits, findings)
    numbers = read_numbers(table, headings.values(), findings)
    for name, heading in headings.items():
        mw, (lowest, highest) = numbers[heading], limits.range_mw[name]
        wrong = np.isfinite(mw) & ((mw < lowest) | (mw > highest))
        for i in np.flatnonzero(wrong | (np.isnan(mw) & (not blanks)))[:_MOST_PER_COLUMN]:
            problem = f"{mw[i]:g} is out of range" if wrong[i] else "there is a gap: it is blank"
            remedy = f"Write MW from {lowest:g} to {min(LARGEST, highest):g}."
            findings.fault(table.file, problem, remedy, table.rows[i], heading)
    return {name: numbers[headings[name]] for name in sorted(headings)}


def _known_headings(table: Table, limits: Limits, findings: Findings) -> dict[str, str]:
    headings: dict[str, str] = {}
    for heading in value_headings(table):
        name = match_name(heading, list(limits.range_mw))
        if name is None:
            problem = f"there is no {limits.what} {heading!r}"
            remedy = suggest(heading, limits.range_mw)
        elif name in headings:
            problem, remedy = f"it repeats {headings[name]!r}", "Remove one of them."
        else:
            headings[name] = heading
            continue
        findings.fault(table.file, problem, remedy, table.header_row, heading)
    return headings


def match_name(heading: str, names: Sequence[str]) -> str | None:
    """The name that a heading means: itself, or the only one that differs in case or spacing."""
    if heading in names:
        return heading
    alike = {name for name in names if fold(name) == fold(heading) != ""}
    return alike.pop() if len(alike) == 1 else None
