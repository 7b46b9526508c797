"""The one reader of tables: CSV however it was saved, xlsx, Parquet and DataFrames.

It finds the header and hands back cells as they were typed, with their row numbers.
"""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .faults import Findings, refusal

SUFFIXES = (".csv", ".xlsx", ".parquet")
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


@dataclass(frozen=True)
class Table:
    """Cells by heading. A cell is trimmed text, a number, a date, or None where it is blank."""

    file: str
    columns: dict[str, list[Any]]
    rows: list[int]
    header_row: int = 1
    delimiter: str = ""

    def heading(self, name: str) -> str | None:
        """The heading that means `name`, whatever its case and spacing."""
        return next((text for text in self.columns if fold(text) == fold(name)), None)


def fold(heading: str) -> str:
    """`P max (MW)` as `p_max_mw`."""
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


def as_text(cell: Any) -> str | None:
    """A cell as a name. A spreadsheet holds the name 7 as the number 7.0."""
    if cell is None:
        return None
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def read_text(path: Path, findings: Findings) -> str:
    """The file's text, with plain line ends."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise refusal(path, f"it cannot be read ({error.strerror})", "Check the path.") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-be" if data[0:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            raise refusal(path, "its text encoding is unknown", "Save it as UTF-8.") from None
        findings.notes.append(f"{path} is not UTF-8, and was read as Windows-1252.")
    return re.sub(r"\r*\n|\r", "\n", text)


def read_table(path: Path, expected: Collection[str], findings: Findings) -> Table:
    """The table in a file. Its header is the row that holds most of the `expected` names."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        grid, delimiter = _split(path, read_text(path, findings), expected)
        return _from_grid(str(path), grid, expected, findings, delimiter)
    try:
        content = pd.read_parquet(path) if suffix == ".parquet" else _first_sheet(path, findings)
    except Exception as error:  # pyarrow and openpyxl raise many kinds for a damaged file
        problem = f"it cannot be read as {suffix[1:]} ({error})"
        raise refusal(path, problem, "Save it again, or as CSV.") from None
    if isinstance(content, pd.DataFrame):
        return frame_table(str(path), content, findings)
    return _from_grid(str(path), content, expected, findings)


def frame_table(file: str, frame: pd.DataFrame, findings: Findings) -> Table:
    """A DataFrame as a table. A named index, or one of stamps, counts as a column."""
    if not isinstance(frame, pd.DataFrame):
        raise refusal(file, f"it is a {type(frame).__name__}", "Pass a pandas DataFrame.")
    if isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame.columns:
        frame = frame.rename_axis("time")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return _from_grid(file, [list(frame.columns), *cells], (), findings)


def _first_sheet(path: Path, findings: Findings) -> list[list[Any]]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        books = [openpyxl.load_workbook(path, data_only=values) for values in (True, False)]
    filled = [sheet.title for sheet in books[0].worksheets if any(map(any, sheet.values))]
    named = [title for title in filled if fold(title) == fold(path.stem)]
    title = (named or filled or books[0].sheetnames)[0]
    if len(filled) > 1 and not named:
        findings.notes.append(f"{path} has several sheets; only {title!r} was read.")
    # A formula with no saved result would pass for a blank, and so for a default.
    return [
        [typed if value is None else value for value, typed in zip(*row, strict=True)]
        for row in zip(books[0][title].values, books[1][title].values, strict=True)
    ]


def _split(path: Path, text: str, expected: Collection[str]) -> tuple[list[list[str]], str]:
    def header_fit(delimiter: str) -> tuple[int, int]:
        lines = csv.reader(text[:100_000].split("\n")[:_HEADER_WITHIN], delimiter=delimiter)
        return max(((_matches(row, expected), len(row)) for row in lines), default=(0, 0))

    try:
        delimiter = max(_DELIMITERS, key=header_fit)
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        return list(rows), delimiter
    except csv.Error as error:
        remedy = "Look for an unclosed quote, or save it again as CSV."
        raise refusal(path, f"it cannot be read as CSV ({error})", remedy) from None


def _matches(row: Sequence[Any], expected: Collection[str]) -> int:
    return len({fold(str(cell)) for cell in row} & {fold(name) for name in expected})


def _clean(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    if not cell.isascii() or "\x1a" in cell:
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    return cell.strip() or None


def _from_grid(
    file: str,
    grid: Sequence[Sequence[Any]],
    expected: Collection[str],
    findings: Findings,
    delimiter: str = "",
) -> Table:
    cleaned = ([_clean(cell) for cell in row] for row in grid)
    filled = [(n, row) for n, row in enumerate(cleaned, 1) if any(c is not None for c in row)]
    if not filled:
        return Table(file, {}, [])
    top = filled[:_HEADER_WITHIN]
    at = max(range(len(top)), key=lambda i: _matches(top[i][1], expected))
    (header_row, header), body = filled[at], filled[at + 1 :]
    rows = [number for number, _ in body]
    columns: dict[str, list[Any]] = {}
    for i in range(max(len(row) for _, row in filled[at:])):
        cells = [row[i] if i < len(row) else None for _, row in body]
        heading = "" if i >= len(header) or header[i] is None else str(header[i])
        if heading in columns:
            remedy = "Remove or rename one of them."
            findings.fault(file, "this heading appears twice", remedy, header_row, heading)
        elif heading and not re.fullmatch(r"Unnamed: \d+", heading):
            columns[heading] = cells
        elif not (i == 0 and all(str(cell).isdigit() for cell in cells)):  # a saved index
            for number, cell in [p for p in zip(rows, cells, strict=True) if p[1] is not None][:3]:
                remedy = "Give the column a heading. Quote a cell that holds the separator."
                findings.fault(file, f"{cell!r} is under no heading", remedy, number, str(i + 1))
    return Table(file, columns, rows, header_row, delimiter)
