"""The run folder: Parquet tables, the scenario as it was run, a manifest and a report."""

import json
import os
import platform
from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ..scenarios.faults import refusal
from ..scenarios.loading import load_scenario
from ..scenarios.writing import write_files
from .result import RECORDS, TABLES, Result

FORMAT = 1
MANIFEST = "manifest.json"
COMPARISON = "comparison.json"
SIZING = "sizing.json"
REPORT = "report.html"
MARKS = ("settlement.parquet", COMPARISON)
"""A folder with one of these is ours to replace, when asked."""
_LIBRARIES = ("rollmarket", "highspy", "mesa", "numpy", "pandas", "pyomo", "scipy", "simpy")


def write_run(result: Result, folder: Path) -> None:
    """The manifest comes last, so a folder that has one has every table."""
    folder.mkdir(exist_ok=True)
    for name in TABLES + RECORDS:
        getattr(result, name).to_parquet(folder / f"{name}.parquet", index=False)
    write_files(result.scenario, folder / "scenario", parquet=True)
    versions = {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    write_json(
        folder / MANIFEST,
        scenario=result.scenario.name,
        pricing=result.pricing,
        seed=result.seed,
        summary=result.summary,
        notes=result.notes,
        versions=versions,
    )


def write_comparison(results: Mapping[str, Result], folder: Path) -> None:
    summaries = {rule: result.summary for rule, result in results.items()}
    write_json(folder / COMPARISON, summaries=summaries)


def open_result(folder: str | os.PathLike[str]) -> Result:
    """The result that a run wrote to `folder`. In a comparison, each rule has a folder inside."""
    folder = Path(folder).expanduser()
    manifest = _read_manifest(folder)
    tables = {}
    for name in TABLES + RECORDS:
        path = folder / f"{name}.parquet"
        try:
            tables[name] = pd.read_parquet(path)
        except (OSError, ValueError) as error:
            raise refusal(
                path, f"it cannot be read ({error})", "Restore it, or run again."
            ) from None
    scenario = replace(load_scenario(folder / "scenario"), name=manifest["scenario"])
    seed, summary, notes = manifest["seed"], manifest["summary"], tuple(manifest["notes"])
    return Result(scenario, seed, summary, notes, tables, manifest["pricing"])


def write_json(path: Path, **content: Any) -> None:
    text = json.dumps({"format": FORMAT, **content}, indent=2, allow_nan=False)
    draft = path.with_suffix(".partial")
    draft.write_text(text + "\n", encoding="utf-8")
    draft.rename(path)


def _read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        inside = sorted(str(found.parent) for found in folder.glob(f"*/{MANIFEST}"))
        remedy = f"Open one of: {', '.join(inside[:5])}." if inside else "Name a run's folder."
        raise refusal(folder, f"it has no {MANIFEST}, so it is not a finished run", remedy)
    try:
        manifest = json.loads(path.read_bytes())
        newer = manifest["format"] > FORMAT
        if not newer:
            keys = ("scenario", "pricing", "seed", "summary", "notes")
            return {key: manifest[key] for key in keys}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise refusal(path, f"it is damaged ({error!r})", "Restore it, or run again.") from None
    problem = f"format {manifest['format']} is newer than this rollmarket reads (format {FORMAT})"
    raise refusal(path, problem, "Upgrade rollmarket.")
