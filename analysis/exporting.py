"""A run's or a comparison's tables, as CSV files or one workbook."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from ..scenarios.faults import Findings, refusal, suggest
from ..scenarios.folders import whole_folder
from .result import RECORDS, TABLES, Result
from .sources import Place, Runs, folder_of, results_of, whole_file
from .spreadsheets import write_csv, write_workbook

_DEFAULT_NAMES = {"csv": "csv", "xlsx": "tables.xlsx"}
_SUMMARY = "summary"
Tables = Mapping[str, Callable[[], pd.DataFrame]]
"""Each is made when it is called for."""


def export(
    run: Runs,
    to: str = "csv",
    *,
    tables: str | Sequence[str] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a folder of CSV files, or one xlsx workbook, and return its path.

    It holds the summary and `tables`, by default all but the records of offers, forecasts and
    advisory prices. `out` is by default `csv` or `tables.xlsx` in the run's folder.
    """
    if (to := str(to).lower()) not in _DEFAULT_NAMES:
        raise refusal("--to", f"there is no format {to!r}", "Use csv or xlsx.")
    folder, known = folder_of(run), _tables_of(results_of(run))
    chosen = _chosen(known, tables)
    if out is not None:
        path = Path(out).expanduser()
    elif folder:
        path = folder / _DEFAULT_NAMES[to]
    else:
        raise refusal("out", "a result in memory has no folder", "Say where to write, with out=.")
    (_to_csv if to == "csv" else _to_workbook)(chosen, path, overwrite)
    return path


def _tables_of(results: Sequence[Result]) -> Tables:
    def summary() -> pd.DataFrame:
        return pd.DataFrame({"pricing": r.pricing, "seed": r.seed, **r.summary} for r in results)

    def stacked(name: str) -> pd.DataFrame:
        parts = {result.pricing: result._read(name) for result in results}
        if len(parts) == 1:
            return next(iter(parts.values()))
        return pd.concat(parts, names=["pricing"]).reset_index("pricing").reset_index(drop=True)

    return {_SUMMARY: summary} | {name: partial(stacked, name) for name in TABLES + RECORDS}


def _chosen(known: Tables, asked: str | Sequence[str] | None) -> Tables:
    names = asked.split(",") if isinstance(asked, str) else asked
    names = [name.strip() for name in names] if names else [n for n in known if n not in RECORDS]
    findings = Findings()
    for name in names:
        if name not in known:
            findings.fault("--tables", f"there is no table {name!r}", suggest(name, known))
    findings.raise_if_any()
    return {name: known[name] for name in (_SUMMARY, *names)}


def _to_csv(tables: Tables, folder: Path, overwrite: bool) -> None:
    ours = {f"{name}.csv" for name in (*tables, *TABLES, *RECORDS)}
    found = {path.name for path in folder.glob("*")} if overwrite else set()
    if others := sorted(found - ours):
        problem = f"it holds {others[0]}, which --overwrite would remove"
        raise refusal(folder, problem, "Name a new folder with --out.")
    with whole_folder(folder, overwrite, [f"{_SUMMARY}.csv"]) as draft:
        for name, table in tables.items():
            write_csv(table(), draft / f"{name}.csv")


def _to_workbook(tables: Tables, path: Path, overwrite: bool) -> None:
    if path.suffix.lower() != ".xlsx":
        raise refusal(path, "a workbook's name must end in .xlsx", "Add that.")
    with whole_file(path, overwrite) as draft:
        write_workbook({name: table() for name, table in tables.items()}, draft)
