"""Writes tables for spreadsheets, in which a user's text stays text and is never a formula."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

SHEET_ROWS = 1_048_575
"""What Excel allows under a heading."""
_CHUNK_ROWS = 20_000
_LONGEST_TITLE = 31
_FORMULA = re.compile(r"[\t\r]|\s*[-=+@]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_TITLE = re.compile(r"[\\/*?:\[\]']")


def write_workbook(tables: Mapping[str, pd.DataFrame], target: Path | IO[bytes]) -> None:
    """A sheet for each table, without its index. One that is too long goes on in further sheets.

    A spreadsheet has no time zones, so such a time is the local one, with its offset beside it.
    """
    book = Workbook(write_only=True)
    for name, table in tables.items():
        table = _without_zones(table)
        for start in range(0, max(len(table), 1), SHEET_ROWS):
            sheet = book.create_sheet(_title(name, book.sheetnames))
            _fill(sheet, table.iloc[start : start + SHEET_ROWS])
    book.save(target)


def write_csv(table: pd.DataFrame, target: Path | IO[bytes]) -> None:
    """CSV has no types, so text that a spreadsheet would run gets an apostrophe before it.

    Excel needs the byte order mark to read UTF-8.
    """
    safe = table.copy(deep=False)
    for name, column in table.items():
        if as_text := _AS_TEXT.get(column.dtype.kind):
            # Each name or time comes up many times, and is slow to format. A blank's code is -1.
            codes, values = pd.factorize(column)
            safe[name] = np.array([*map(as_text, values), None], object)[codes]
    safe.columns = [_defused(name) for name in table]
    safe.to_csv(target, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def _defused(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _elapsed(span: pd.Timedelta) -> str:
    minutes, seconds = divmod(round(span.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


_AS_TEXT: dict[str, Callable[[Any], Any]] = {"m": _elapsed, "M": str, "O": _defused}
"""By the kind of a column's type."""


def _without_zones(table: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for name, column in table.items():
        columns[name] = column
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            columns[name] = local = column.dt.tz_localize(None)
            offset = local - column.dt.tz_convert(None)
            columns[f"{name}_utc_offset_hours"] = offset / pd.Timedelta(hours=1)
    return pd.DataFrame(columns)


def _title(name: str, taken: Collection[str]) -> str:
    """A name that Excel allows for a sheet, and that no other has."""
    title = plain = (_NOT_IN_TITLE.sub("_", _in_xml(name)) or "table")[:_LONGEST_TITLE]
    count = 1
    while title.casefold() in {other.casefold() for other in taken}:
        suffix = f" ({(count := count + 1)})"
        title = plain[: _LONGEST_TITLE - len(suffix)] + suffix
    return title


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    for number, (name, column) in enumerate(table.items(), 1):
        least = 20 if column.dtype.kind in "MO" else 12
        sheet.column_dimensions[get_column_letter(number)].width = max(least, len(str(name)) + 2)
    sheet.append([_cell(sheet, str(name)) for name in table])
    for row in _rows(table):
        sheet.append([_cell(sheet, value) for value in row])


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """As Python's own values, a few at a time."""
    for start in range(0, len(table), _CHUNK_ROWS):
        yield from table.iloc[start : start + _CHUNK_ROWS].to_numpy(object).tolist()


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime) and value.tzinfo:
        return value.isoformat()
    if not isinstance(value, str):
        return value
    # openpyxl would take "=1" for a formula, and "#N/A" for an error.
    cell = WriteOnlyCell(sheet, _in_xml(value))
    cell.data_type = "s"
    if _FORMULA.match(value):
        cell.quotePrefix = True  # so that it stays text when the cell is edited
    return cell


def _in_xml(text: str) -> str:
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text)
