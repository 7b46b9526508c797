"""Reads a table's numbers, with a decimal point or comma and any usual thousands separator."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from .arrays import Array
from .faults import Findings
from .reader import Table

_SPACES = " \u00a0\u202f\u2009'\u2019"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}{_SPACES}]\d{{3}})+)"
    return re.compile(rf"[-+\u2212]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?")


_NOT_PLAIN = re.compile(r"[^-+.0-9eE]")
_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("\u2212", "-", "," + _SPACES),
    ",": str.maketrans("\u2212,", "-.", "." + _SPACES),
}


def read_numbers(table: Table, headings: Iterable[str], findings: Findings) -> dict[str, Array]:
    """The columns as floats: NaN where a cell is blank, and infinity where it was refused."""
    headings = list(headings)
    if (plain := _all_plain(table, headings)) is not None:
        return plain
    texts = {cell for h in headings for cell in table.columns[h] if isinstance(cell, str)}
    styles = {text: [mark for mark in _STYLES if _STYLES[mark].fullmatch(text)] for text in texts}
    decimal = _decimal_mark(styles.values(), table.delimiter)
    columns = {}
    for heading in headings:
        values = np.full(len(table.rows), np.nan)
        for i, cell in enumerate(table.columns[heading]):
            if cell is None:
                continue
            try:
                values[i] = _number(cell, styles, decimal, table.delimiter)
            except ValueError as error:
                problem, remedy = error.args
                findings.fault(table.file, f"{cell!r} {problem}", remedy, table.rows[i], heading)
                values[i] = np.inf
        columns[heading] = values
    return columns


def _all_plain(table: Table, headings: list[str]) -> dict[str, Array] | None:
    """The quick way, for a large table in which no cell leaves any doubt."""
    columns = {}
    for heading in headings:
        cells = table.columns[heading]
        kinds = set(map(type, cells))
        is_text = kinds == {str} and table.delimiter == ","
        if not (kinds <= {int, float} or (is_text and not _NOT_PLAIN.search("".join(cells)))):
            return None
        try:
            columns[heading] = np.fromiter(map(float, cells), float, len(cells))
        except (ValueError, OverflowError):
            return None
    return columns if all(np.isfinite(values).all() for values in columns.values()) else None


def _decimal_mark(styles: Iterable[list[str]], delimiter: str) -> str | None:
    """The mark that the unambiguous cells use. Failing that, a comma-separated file has points."""
    certain = [marks[0] for marks in styles if len(marks) == 1]
    if certain:
        return max(_STYLES, key=certain.count)
    return "." if delimiter == "," else None


def _number(cell: Any, styles: dict[str, list[str]], decimal: str | None, delimiter: str) -> float:
    if isinstance(cell, str) and styles[cell]:
        value = _parse(cell, styles[cell], decimal, delimiter)
    elif isinstance(cell, int | float | Decimal | np.number) and not isinstance(cell, bool):
        value = float(cell)
    else:
        raise ValueError("is not a number", "Write the number alone, with no unit or formula.")
    if not math.isfinite(value):
        raise ValueError("is not a finite number", "Write a large number in its place.")
    return value


def _parse(text: str, marks: list[str], decimal: str | None, delimiter: str) -> float:
    if decimal in marks:
        return float(text.translate(_PLAIN[decimal]))
    if decimal is not None:
        problem = f"does not use {decimal!r} as its decimal mark, as the rest of the table does"
        raise ValueError(problem, "Use one decimal mark throughout.")
    # Semicolons go with decimal commas, and tabs or sheets say nothing. Either way it is the
    # thousands reading that would be a guess.
    usual = "," if delimiter == ";" else "."
    other = "." if usual == "," else ","
    if other in text or (delimiter == "\t" and usual in text):
        remedy = "Drop the thousands separator, or add a fourth decimal."
        raise ValueError("could be thousands or decimals", remedy)
    return float(text.translate(_PLAIN[usual]))
