"""The schema in words, for a scenario's comments and for the reference page."""

from inspect import cleandoc
from typing import Any, Literal, get_args, get_origin

import tomli_w
from pydantic.fields import FieldInfo

from ..schema import LARGEST, ROW_TABLES, SERIES, Record
from ..settings import SECTIONS
from ..tables.rows import columns_of

_BOUNDS = {"ge": ">=", "gt": ">", "le": "<=", "lt": "<"}


def toml_value(value: Any) -> str:
    """A value as it is written after `=` in a TOML file."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def unit_of(field: FieldInfo) -> str:
    """The unit of a key or a column, or nothing."""
    assert isinstance(field.json_schema_extra, dict)
    return str(field.json_schema_extra["unit"])


def unit_of_key(key: str) -> str:
    """The unit of what a dotted key sets, in the TOML file or in a table's cell, or nothing."""
    model = (SECTIONS | ROW_TABLES).get(key.partition(".")[0])
    field = columns_of(model).get(key.rpartition(".")[2]) if model else None
    return unit_of(field) if field else ""


def choices_of(field: FieldInfo) -> list[str]:
    """The words that a key or a column may hold, where it is one of a fixed few."""
    options = [field.annotation, *get_args(field.annotation)]
    return [
        name for option in options if get_origin(option) is Literal for name in get_args(option)
    ]


def reference_tables() -> str:
    """Markdown tables of every key, column and series."""
    parts = [_table(f"[{name}]", "Key", model) for name, model in SECTIONS.items()]
    parts += [_table(name, "Column", model) for name, model in ROW_TABLES.items()]
    return "\n".join([*parts, _series_table()])


def _series_table() -> str:
    lines = [
        "## Time series",
        "",
        "Each is a table with an `interval` or `time` column, and then a column for each name.",
        "A forecast has an `issued` column as well. A series with no forecast is foreseen exactly.",
        "",
        "| Table | Unit | A column for each | Forecast | Meaning |",
        "|---|---|---|---|---|",
    ]
    for name, series in SERIES.items():
        forecast = f"`{name}_forecast`" * series.has_forecast
        cells = [f"`{name}`", series.unit, series.columns, forecast, series.meaning]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _table(title: str, what: str, model: type[Record]) -> str:
    lines = [f"## {title}", "", cleandoc(str(model.__doc__)), ""]
    lines += [f"| {what} | Unit | Default | Allowed | Meaning |", "|---|---|---|---|---|"]
    for name, field in columns_of(model).items():
        default = "" if field.default is None else "required"
        if field.default == {}:
            default = ""
        elif not field.is_required() and field.default is not None:
            default = f"`{toml_value(field.default)}`"
        cells = [f"`{name}`", unit_of(field), default, _allowed(field), field.description]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _allowed(field: FieldInfo) -> str:
    bounds = [
        f"{sign} {getattr(check, key):.10g}"
        for key, sign in _BOUNDS.items()
        for check in field.metadata
        if abs(getattr(check, key, LARGEST)) != LARGEST
    ]
    return ", ".join(choices_of(field) or bounds)
