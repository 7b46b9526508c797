"""Scenarios from a folder, a built-in's name or DataFrames."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .builtin import BUILTINS, SIZING_CASES
from .faults import Findings, near_miss, refusal, suggest
from .reader import SUFFIXES, Table, fold, frame_table, read_table
from .rows import columns_of
from .scenario import Scenario, assemble, with_code_from_file
from .schema import KEY_COLUMNS, ROW_TABLES, TABLES, TREE_COLUMNS
from .settings import RawSettings, flatten, read_settings

SETTINGS_FILE = "scenario.toml"
Source = Scenario | str | os.PathLike[str]


def load_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from its folder or TOML file, a built-in's name, or another scenario.

    `overrides` maps keys of the TOML file to values: `{"market.lookahead": 6}`.
    Raises InputError, which lists every fault.
    """
    if isinstance(source, Scenario):
        if not overrides:
            return source
        settings = source.settings.model_dump(exclude_none=True)
        changed = _from_frames(source.name, source.tables(), settings, overrides)
        return replace(changed, code_keys=source.code_keys - set(flatten(overrides)))
    path = Path(source).expanduser()
    if path.is_file() and path.suffix.lower() == ".toml":
        return _from_files(path, overrides)
    if (path / SETTINGS_FILE).is_file():
        return _from_files(path / SETTINGS_FILE, overrides)
    if str(source) in BUILTINS:
        content = BUILTINS[str(source)].content()
        if isinstance(content, Path):
            return _from_files(content / SETTINGS_FILE, overrides)
        return _from_frames(str(source), content[1], content[0], overrides)
    if str(source) in SIZING_CASES:
        raise refusal(source, "it has no units or load", f"Use `rollmarket reserves {source}`.")
    if path.exists():
        remedy = f"Name a folder that holds a {SETTINGS_FILE}; `rollmarket new` writes one."
        raise refusal(source, "it is not a scenario", remedy)
    raise refusal(source, "there is no such folder or built-in", suggest(str(source), BUILTINS))


def build_scenario(
    settings: Mapping[str, Any] | None = None, *, name: str = "scenario", **tables: pd.DataFrame
) -> Scenario:
    """A scenario from DataFrames, each passed under its table's name.

    `settings` holds keys of the TOML file, dotted or nested.
    """
    return _from_frames(name, tables, settings or {}, None)


def _from_frames(
    name: str,
    frames: Mapping[str, pd.DataFrame],
    settings: Mapping[str, Any],
    overrides: Mapping[str, Any] | None,
) -> Scenario:
    findings = Findings()
    raw = RawSettings("settings", flatten(settings))
    raw.override(overrides)
    readers = {}
    for key, frame in frames.items():
        if key not in TABLES:
            findings.fault(key, "there is no such table", suggest(key, TABLES))
        elif frame is not None:
            readers[key] = partial(frame_table, key, frame, findings)
    return assemble(name, raw, _read_all(readers, "tables", findings), findings)


def _from_files(toml: Path, overrides: Mapping[str, Any] | None) -> Scenario:
    findings = Findings()
    raw = read_settings(toml, findings)
    raw.override(overrides)
    readers = {}
    for key, path in table_files(toml.parent, TABLES, findings).items():
        keys = TREE_COLUMNS if key == "tree" else KEY_COLUMNS
        expected = columns_of(ROW_TABLES[key]) if key in ROW_TABLES else keys
        readers[key] = partial(read_table, path, expected, findings)
    name = toml.resolve().parent.name if toml.name == SETTINGS_FILE else toml.stem
    scenario = assemble(name, raw, _read_all(readers, str(toml.parent), findings), findings)
    return with_code_from_file(scenario, flatten(overrides or {}))


def _read_all(
    readers: Mapping[str, Callable[[], Table]], place: str, findings: Findings
) -> dict[str, Table]:
    tables = {}
    for key, read in readers.items():
        with findings.gathering():
            tables[key] = read()
    for key, partner in (("load", "tree"), ("generators", "storage")):
        if key not in readers and partner not in readers:
            findings.fault(place, f"there is no {key} table", f"Add {key}.csv.")
        given = [tables[k] for k in (key, partner) if k in tables]
        if given and not any(table.rows for table in given):
            findings.fault(given[0].file, "it has no rows", "Add a header and at least one row.")
    return tables


def table_files(folder: Path, names: Sequence[str], findings: Findings) -> dict[str, Path]:
    """Each table's file. One that is nearly a table is refused, as ignoring it would mislead."""
    files = [
        path for path in sorted(folder.iterdir()) if path.name[0] not in ".~" and path.is_file()
    ]
    found: dict[str, Path] = {}
    for path in files:
        key = fold(path.stem)
        if path.suffix.lower() not in SUFFIXES:
            continue
        if key in found:
            findings.fault(str(path), f"{found[key].name} is the same table", "Remove one of them.")
        elif key in names:
            found[key] = path
    absent = [key for key in names if key not in found]
    for path in files:
        meant = near_miss(fold(path.name.split(".")[0]), names, cutoff=0.85)
        data = path.suffix.lower() in (*SUFFIXES, ".xls", ".ods", ".tsv", ".txt")
        if meant in absent and data:
            remedy = f"Save it as {meant}.csv, .xlsx or .parquet, or move it out of the folder."
            findings.fault(str(path), "it would be ignored under this name", remedy)
    return found
