"""Overrides that reach into tables: `storage.dam.energy_mwh=35` and `load.east.scale=1.1`."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from ..scenario import Scenario
from ..schema import ROW_TABLES, SERIES_TABLES, TREE_COLUMNS
from ..settings import SECTIONS
from ..support.faults import Findings, InputError, near_miss, refusal, suggest
from ..tables.rows import columns_of

PLACE = "overrides (--set)"
_SCALE = "scale"
_OUTRANKED = {
    ("generators", "cost_per_mwh"): ("offers", "cost_per_mwh"),
    ("generators", "startup_cost"): ("startups", "cost"),
    ("generators", "p_max_mw"): ("availability", _SCALE),
    ("lines", "limit_mw"): ("line_limits", _SCALE),
    ("lines", "reverse_limit_mw"): ("line_limits", _SCALE),
    ("zones", "reserve_up_mw"): ("reserve_up", _SCALE),
    ("zones", "reserve_down_mw"): ("reserve_down", _SCALE),
}
"""Columns that another table overrules for the names that it holds, and what to change there."""


def reaches_a_table(key: str) -> bool:
    """Whether an override is meant for a table, and not for a key of the TOML file."""
    head, tables = key.partition(".")[0], [*ROW_TABLES, *SERIES_TABLES]
    return head not in SECTIONS and near_miss(head, [*tables, *SECTIONS], 0.8) in tables


def read_value(key: str, value: Any) -> Any:
    """A value for a table as it will be read, so that 35, 35.0 and "35" are the same."""
    table, column = key.partition(".")[0], key.rpartition(".")[2]
    field = columns_of(ROW_TABLES[table]).get(column) if table in ROW_TABLES else None
    if isinstance(value, str):
        value = re.sub(r"""^(["'])(.*)\1$""", r"\2", value.strip()) or None
    if not isinstance(value, bool):  # which would pass for a number
        with suppress(ValidationError):  # the table's own check will say what is wrong
            return TypeAdapter(field.rebuild_annotation() if field else float).validate_python(
                value
            )
    return value


def change_tables(
    scenario: Scenario, changes: Mapping[str, Any], findings: Findings
) -> dict[str, pd.DataFrame]:
    """The scenario's tables, with each change made in turn. A change with a fault is left out."""
    tables = scenario.tables()
    for key, given in changes.items():
        table, _, rest = key.partition(".")
        value = read_value(key, given)
        with findings.gathering():
            if isinstance(value, float) and not math.isfinite(value):
                raise _refusal(key, f"{value} is not allowed", "Use a finite number.")
            if table in ROW_TABLES:
                names, column = _change_cells(tables, key, table, rest, value)
                _warn_if_outranked(scenario, tables, changes, key, column, names, findings)
            elif table in SERIES_TABLES:
                _scale_series(scenario, tables, key, table, rest, value)
            else:
                remedy = suggest(table, [*ROW_TABLES, *SERIES_TABLES])
                raise _refusal(key, f"there is no table {table!r}", remedy)
    return tables


def row_names(frame: pd.DataFrame) -> pd.Series:
    """What each row is called in a key. A contract goes by its owner."""
    if "from" in frame:
        ends = _ends(frame)
        return frame["name"].astype(object).where(frame["name"].notna(), ends)
    return frame["name" if "name" in frame else "owner"]


def _ends(lines: pd.DataFrame) -> pd.Series:
    """Any line can be called FROM-TO."""
    return lines["from"] + "-" + lines["to"]


def _change_cells(
    tables: dict[str, pd.DataFrame], key: str, table: str, rest: str, value: Any
) -> tuple[list[str], str]:
    pattern, _, column = rest.rpartition(".")
    if is_scaled := column == _SCALE:
        pattern, _, column = pattern.rpartition(".")
    columns = columns_of(ROW_TABLES[table])
    if not pattern:
        remedy = f"Write {table}.NAME.COLUMN, with * as the NAME for every row."
        raise _refusal(key, "it does not name both a row and a column", remedy)
    if column not in columns:
        raise _refusal(key, f"{table} has no column {column!r}", suggest(column, columns))
    frame = _table(tables, key, table)
    aliases = [row_names(frame), *([_ends(frame)] if table == "lines" else [])]
    found = _matching(key, pattern, [name for own in aliases for name in own], f"row of {table}")
    chosen = aliases[0].isin(found) | aliases[-1].isin(found)
    cells = (
        frame[column].astype(object) if column in frame else pd.Series(None, frame.index, object)
    )
    if is_scaled:
        factor, given = _factor(key, value), cells[chosen].dropna()
        if given.empty or not all(type(cell) in (int, float) for cell in given):
            raise _refusal(key, "there is no number there to scale", "Set a value instead.")
        cells[given.index] = given * factor
    elif isinstance(value, str | int | float | None):
        cells[chosen] = value
    else:
        raise _refusal(key, f"{value!r} is not allowed", "Give one number or word.")
    frame[column] = cells
    return list(dict.fromkeys(aliases[0][chosen])), column


def _scale_series(
    scenario: Scenario, tables: dict[str, pd.DataFrame], key: str, table: str, rest: str, value: Any
) -> None:
    """What is forecast is scaled with what happens, or the forecasts would all be wrong."""
    pattern, _, last = rest.rpartition(".")
    if last != _SCALE:
        remedy = f"Write {table}.scale, or {table}.NAME.scale for one column."
        raise _refusal(key, "a series can only be scaled", remedy)
    factor = _factor(key, value)
    family = (table, f"{table}_forecast", f"day_ahead_{table}")
    columns = {name: list(scenario.series[name]) for name in family if name in scenario.series}
    if "tree" in tables and table in ("load", "availability"):
        zones = scenario.assets.zone_names
        held = [name for name in scenario.series["tree"] if name not in TREE_COLUMNS]
        columns["tree"] = [name for name in held if (name in zones) == (table == "load")]
    if not (every := list(dict.fromkeys(name for own in columns.values() for name in own))):
        _table({}, key, table)
    names = _matching(key, pattern, every, f"column of {table}") if pattern else every
    for name, own in columns.items():
        chosen = [column for column in own if column in names]
        tables[name][chosen] = tables[name][chosen] * factor


def _table(tables: Mapping[str, pd.DataFrame], key: str, table: str) -> pd.DataFrame:
    if table not in tables:
        remedy = "Add the table, or leave this out."
        raise _refusal(key, f"the scenario has no {table} table", remedy)
    return tables[table]


def _matching(key: str, pattern: str, names: Sequence[str], what: str) -> list[str]:
    """A name is itself before it is a pattern, as it may hold a bracket."""
    known = list(dict.fromkeys(names))
    found = [pattern] if pattern in known else [n for n in known if fnmatchcase(n, pattern)]
    if not found:
        remedy = f"{suggest(pattern, known)} To add or remove one, edit the table itself."
        raise _refusal(key, f"{pattern!r} matches no {what}", remedy)
    return found


def _factor(key: str, value: Any) -> float:
    if type(value) is not float or value < 0:
        raise _refusal(key, f"{value!r} is not a scale", "Use a number, 0 or more.")
    return value


def _warn_if_outranked(
    scenario: Scenario,
    tables: Mapping[str, pd.DataFrame],
    changes: Mapping[str, Any],
    key: str,
    column: str,
    names: Sequence[str],
    findings: Findings,
) -> None:
    other, instead = _OUTRANKED.get((key.partition(".")[0], column), ("", ""))
    is_share = getattr(scenario.settings.files, other, None) == "share"
    if other not in tables or is_share or any(k.startswith(f"{other}.") for k in changes):
        return
    held = set(row_names(tables[other]) if other in ROW_TABLES else tables[other])
    if overruled := [name for name in names if name in held]:
        more = f" and {len(overruled) - 1} more" * (len(overruled) > 1)
        findings.warn(
            f"{key} may have no effect, as the {other} table has its own values for "
            f"{overruled[0]!r}{more}. Change those too, with {other}.NAME.{instead}."
        )


def _refusal(key: str, problem: str, remedy: str) -> InputError:
    return refusal(f"{PLACE}, key {key}", problem, remedy)
