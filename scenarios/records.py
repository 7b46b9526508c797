"""Reads prices and dispatch that were made elsewhere, in the form of a result's own tables."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from .arrays import Array
from .faults import Findings, near_miss, refusal, suggest
from .numbers import read_numbers
from .reader import SUFFIXES, Table, as_text, fold, frame_table, read_table
from .scenario import Scenario
from .schema import LARGEST, PRODUCTS
from .series import match_name
from .stamps import Grid, numbered_intervals

TableSource: TypeAlias = pd.DataFrame | str | os.PathLike[str]
AWARDS = ("reserve_up_mw", "reserve_down_mw")
_WHEN = ("node", "interval", "time")
_DISPATCH = ("output_mw", *AWARDS, "stored_mwh", "instructed_mw", "activated_mw", "price")
_MOST_SHOWN = 5


@dataclass(frozen=True)
class Records:
    """Arrays by node, with NaN for what was not given."""

    prices: Array
    """By node, product and zone."""
    dispatch: dict[str, Array]
    """Each column, by node and unit."""
    file: str
    rows: Array
    """The row of the dispatch table that gave each node and unit, or 0."""
    notes: tuple[str, ...]

    @property
    def units(self) -> Array:
        """Whether each unit was given."""
        return self.rows[0] > 0


def read_records(scenario: Scenario, prices: TableSource, dispatch: TableSource) -> Records:
    findings, assets = Findings(), scenario.assets
    units, zones = assets.units, assets.zone_names
    with findings.gathering():
        table = _Long(prices, "prices", ("zone", "product", "price"), scenario, findings)
        product = table.codes("product", PRODUCTS, default=0)
        zone = table.codes("zone", zones, default=0 if len(zones) == 1 else None)
        markets = [f"{p} in {z}" for p in PRODUCTS for z in zones]
        market = np.where((product < 0) | (zone < 0), -1, product * len(zones) + zone)
        price = table.spread(market, markets, ["price"])[1]["price"]
    with findings.gathering():
        output = _Long(dispatch, "dispatch", ("unit", *_DISPATCH), scenario, findings)
        names = [unit.name for unit in units]
        unit = output.codes("unit", names, default=0 if len(names) == 1 else None)
        rows, columns = output.spread(unit, list(map(repr, names)), _DISPATCH)
    findings.raise_if_any()

    price = price.reshape(len(rows), len(PRODUCTS), len(zones))
    at, is_given = np.array([zones.index(unit.zone) for unit in units]), rows[0] > 0
    sold = [is_given, *(np.nan_to_num(columns[name]).any(axis=0) for name in AWARDS)]
    wanted = np.array([np.isin(range(len(zones)), at[sellers]) for sellers in sold])
    wanted[0] |= is_given.all()
    for k in np.flatnonzero(wanted & np.isnan(price[0])):
        findings.fault(table.file, f"there is no price for {markets[k]}", "Add its rows.")
    for way, name in enumerate(AWARDS, 1):
        if np.nan_to_num(price[:, way]).any() and np.isnan(columns[name]).all():
            problem = f"it is missing, although {PRODUCTS[way]} has prices"
            remedy = "Add the awards, 0 where none was held, or leave those prices out."
            findings.fault(output.file, problem, remedy, column=name)
    findings.raise_if_any()
    return Records(price, columns, output.file, rows, tuple(findings.notes))


class _Long:
    """A table with a row for each node and label."""

    def __init__(
        self,
        source: TableSource,
        name: str,
        known: Sequence[str],
        scenario: Scenario,
        findings: Findings,
    ) -> None:
        self._table = table = _read(source, name, (*_WHEN, *known), findings)
        self.file, self._timeline, self._findings = table.file, scenario.timeline, findings
        if not table.rows:
            raise refusal(table.file, "it has no rows", "Add a header and a row for each interval.")
        self._count = len(self._timeline.tree.during(range(self._timeline.intervals)))
        absent = [column for column in (*_WHEN, *known) if not table.heading(column)]
        for heading in (h for h in table.columns if fold(h) not in (*_WHEN, *known)):
            stems = (c for c in absent if len(heading) > 3 and c.startswith(fold(heading)))
            if meant := near_miss(fold(heading), absent, cutoff=0.75) or next(stems, None):
                self._fault(heading, "there is no such column", f"Did you mean {meant!r}?")
            else:
                findings.notes.append(
                    f"{self.file}: column {heading!r} is unknown and was ignored."
                )
        self._nodes = self._when(scenario)

    def codes(self, column: str, names: Sequence[str], default: int | None) -> Array:
        """The position of each cell among `names`, or -1 where it was refused."""
        heading = self._table.heading(column)
        if heading is None:
            if default is None:
                self._fault(column, "it is missing", "Add the column.")
            return np.full(len(self._table.rows), -1 if default is None else default)
        texts = [as_text(cell) for cell in self._table.columns[heading]]
        position: dict[str | None, int] = {name: i for i, name in enumerate(names)}
        if default is not None:
            position[None] = default
        for i, text in enumerate(texts):
            if text not in position:
                # A column of whole numbers may have been saved with decimals.
                name = text and match_name(text.removesuffix(".0"), names)
                position[text] = position[name] if name else -1
                if not name:
                    problem = f"there is no {column} {text!r}" if text else "it is blank"
                    self._fault(heading, problem, suggest(text or "", names), i)
        return np.array([position[text] for text in texts])

    def spread(
        self, label: Array, labels: Sequence[str], columns: Sequence[str]
    ) -> tuple[Array, dict[str, Array]]:
        """Row numbers, and each column, by node and label. The first column is required."""
        table, nodes = self._table, self._nodes
        is_read = (label >= 0) & (nodes != -1)
        kept = np.flatnonzero(is_read & (nodes >= 0) & (nodes < self._count))
        if ignored := is_read.sum() - len(kept):
            self._findings.notes.append(f"{self.file}: {ignored} rows lie outside the run.")
        rows = np.zeros((self._count, len(labels)), int)
        rows[nodes[kept], label[kept]] = np.array(table.rows)[kept]
        for i in kept[pd.Index(nodes[kept] * len(labels) + label[kept]).duplicated()][:_MOST_SHOWN]:
            problem = f"{labels[label[i]]} appears twice at {self._timeline.place(nodes[i])}"
            self._findings.fault(self.file, problem, "Keep one row.", table.rows[i])
        if is_read.all():
            self._check_gaps(rows, np.unique(label), labels)

        headings = {name: heading for name in columns if (heading := table.heading(name))}
        if columns[0] not in headings:
            self._fault(columns[0], "it is missing", "Add the column.")
        numbers = read_numbers(table, headings.values(), self._findings)
        spread = {name: np.full(rows.shape, np.nan) for name in columns}
        for name, heading in headings.items():
            values = numbers[heading]
            spread[name][nodes[kept], label[kept]] = values[kept]
            wrong = np.isfinite(values) & (np.abs(values) > LARGEST)
            wrong |= np.isnan(values) & (name == columns[0])
            for i in kept[wrong[kept]][:_MOST_SHOWN]:
                problem = "it is blank" if np.isnan(values[i]) else f"{values[i]:g} is out of range"
                self._fault(heading, problem, f"Write a number within ±{LARGEST:,.0f}.", i)
        return rows, spread

    def _check_gaps(self, rows: Array, given: Array, labels: Sequence[str]) -> None:
        for label in given:
            if len(gaps := np.flatnonzero(rows[:, label] == 0)):
                more = f", and {len(gaps) - 1} more" if len(gaps) > 1 else ""
                problem = f"{labels[label]} has no row for {self._timeline.place(gaps[0])}{more}"
                remedy = "Add what is missing, or shorten the run with time.intervals."
                self._findings.fault(self.file, problem, remedy)

    def _when(self, scenario: Scenario) -> Array:
        """Each row's node: -1 where it was refused, and less for one before the start."""
        table, timeline = self._table, self._timeline
        if timeline.root is not None:
            return self.codes("node", timeline.tree.names, default=None)
        numbered, stamped = table.heading("interval"), table.heading("time")
        grid = Grid(timeline.step_minutes, scenario.settings.time.timezone, timeline.start)
        intervals = None
        if stamped and not (numbered and timeline.start is None):
            intervals = grid.intervals(table, stamped, self._findings)
        elif numbered:
            intervals = numbered_intervals(table, numbered, self._findings)
        else:
            self._fault("interval", "it is missing", "Add `interval`, counting from 0, or `time`.")
        if intervals is None:
            return np.full(len(table.rows), -1)
        return np.where(intervals < 0, -2, intervals)

    def _fault(self, column: str, problem: str, remedy: str, i: int | None = None) -> None:
        row = self._table.header_row if i is None else self._table.rows[i]
        self._findings.fault(self.file, problem, remedy, row, column)


def _read(source: TableSource, name: str, expected: Sequence[str], findings: Findings) -> Table:
    if not isinstance(source, str | os.PathLike):
        return frame_table(name, source, findings)
    path = Path(source).expanduser()
    if not path.is_file():
        raise refusal(path, "there is no such file", "Check the path.")
    if path.suffix.lower() not in SUFFIXES:
        raise refusal(path, "it is not a kind of table", f"Save it as {', '.join(SUFFIXES)}.")
    return read_table(path, expected, findings)
