"""A checked scenario, assembled from settings and tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import get_args

import pandas as pd

from .assets import Assets, check_assets
from .faults import Findings, refusal
from .reader import Table
from .rows import columns_of
from .schema import LARGEST, ROW_TABLES, Pricing, Settings
from .series import Limits, check_actuals, check_forecast, match_name, value_headings
from .settings import RawSettings, check_settings
from .stamps import Grid
from .timeline import Timeline, check_timeline, local_start


@dataclass(frozen=True, eq=False)
class Scenario:
    """What is simulated. Make one with `load_scenario` or `build_scenario`.

    `name`, `settings`, `notes` and `tables()` are public.
    """

    name: str
    settings: Settings = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    assets: Assets = field(repr=False)
    timeline: Timeline = field(repr=False)
    series: Mapping[str, pd.DataFrame] = field(repr=False)
    stamped: frozenset[str] = field(repr=False)
    """The series that came with times. They keep them, so that a new start picks, not relabels."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """A copy of each table that has rows, in the form that `build_scenario` takes."""
        tables = {
            name: pd.DataFrame(
                [record.model_dump(by_alias=True) for record in records], columns=columns_of(model)
            )
            for name, model in ROW_TABLES.items()
            if (records := getattr(self.assets, name))
        }
        for name, frame in self.series.items():
            tables[name] = table = frame.reset_index()
            if name in self.stamped:
                for key in frame.index.names:
                    table[key] = self.timeline.stamps(table[key].to_numpy())
                tables[name] = table.rename(columns={"interval": "time"})
        return tables


def with_pricing(scenario: Scenario, rule: str) -> Scenario:
    """The same scenario under another pricing rule, which no table depends on."""
    rules, rule = get_args(Pricing), str(rule).lower()
    if rule not in rules:
        raise refusal("--pricing", f"there is no rule {rule!r}", f"Use one of: {', '.join(rules)}.")
    market = scenario.settings.market.model_copy(update={"pricing": rule})
    return replace(scenario, settings=scenario.settings.model_copy(update={"market": market}))


def assemble(
    name: str, raw: RawSettings, tables: Mapping[str, Table], findings: Findings
) -> Scenario:
    """Check everything, and refuse with every fault at once."""
    settings = check_settings(raw, findings)
    time = settings.time
    grid = Grid(time.step_minutes, time.timezone, local_start(time, raw, findings))
    clock_refused = any(key.startswith("time.") for key in raw.refused)
    assets, names = check_assets(tables, _load_zones(tables), findings)

    zones = Limits("zone", -LARGEST, dict.fromkeys(names.zones, LARGEST))
    units = Limits("generator", 0, names.capacity_mw)
    filled = {key: table for key, table in tables.items() if table.rows}
    if clock_refused:  # stamps could only be blamed for the clock's fault
        filled = {key: table for key, table in filled.items() if not table.heading("time")}
    series: dict[str, pd.DataFrame | None] = {}
    if "load" in filled:
        series["load"] = check_actuals(filled["load"], zones, grid, None, findings)
        if not value_headings(filled["load"]):
            findings.fault(filled["load"].file, "it has no zone", "Add a column of MW for each.")
    load = series.get("load")
    if "availability" in filled:
        horizon = None if load is None else len(load)
        series["availability"] = check_actuals(
            filled["availability"], units, grid, horizon, findings
        )
    for key, limits in (("load_forecast", zones), ("availability_forecast", units)):
        if key in filled:
            series[key] = check_forecast(filled[key], limits, grid, findings)
    timeline = None
    if load is not None and not clock_refused:
        timeline = check_timeline(time, grid.start, len(load), raw, findings)
    checked = {key: frame for key, frame in series.items() if frame is not None}
    _check_wind_forecast(assets, checked, tables, findings)
    findings.raise_if_any()
    assert timeline is not None

    if grid.start is not None:
        settings = settings.model_copy(update={"time": _with_start(settings, grid.start)})
    notes = (*findings.notes, *_cautions(settings, assets, checked["load"]))
    stamped = frozenset(key for key in checked if tables[key].heading("time"))
    return Scenario(name, settings, tuple(dict.fromkeys(notes)), assets, timeline, checked, stamped)


def _load_zones(tables: Mapping[str, Table]) -> list[str]:
    """The load table's columns, spelt as the units spell them where only the case differs."""
    spelt = [
        str(cell)
        for name, column in (
            ("generators", "zone"),
            ("storage", "zone"),
            ("lines", "from"),
            ("lines", "to"),
        )
        if name in tables
        for cell in tables[name].columns.get(tables[name].heading(column) or "", [])
    ]
    headings = value_headings(tables["load"]) if "load" in tables else []
    return list(dict.fromkeys(match_name(heading, spelt) or heading for heading in headings))


def _with_start(settings: Settings, start: pd.Timestamp) -> object:
    """The clock with its start written out, as the tables now count intervals from it."""
    zone = settings.time.timezone or getattr(start.tz, "key", None)
    return settings.time.model_copy(update={"start": start.to_pydatetime(), "timezone": zone})


def _check_wind_forecast(
    assets: Assets,
    series: Mapping[str, pd.DataFrame],
    tables: Mapping[str, Table],
    findings: Findings,
) -> None:
    for unit in assets.generators:
        forecast = unit.name in series.get("availability_forecast", ())
        given = unit.name in series.get("availability", ())
        unread = "availability" in tables and "availability" not in series
        if unit.is_wind and forecast and not given and not unread:
            table = tables["availability_forecast"]
            problem = "this unit follows the wind process, which makes its own forecast"
            remedy = "Give it a column in the availability table too, or remove this one."
            findings.fault(table.file, problem, remedy, table.header_row, unit.name)


def _cautions(settings: Settings, assets: Assets, load: pd.DataFrame) -> list[str]:
    """Input that is allowed, but likely to give an answer that the user does not expect."""
    market, notes = settings.market, []
    if unloaded := [zone for zone in assets.zone_names if zone not in load]:
        notes.append(f"The load table has no column for {', '.join(unloaded)}: no load there.")
    outside = {
        row.name
        for rows in (assets.generators, assets.offers)
        for row in rows
        if not market.price_floor <= row.cost_per_mwh <= market.price_cap
    }
    if outside:
        notes.append(
            f"Costs of {', '.join(sorted(outside))} lie outside the price floor and cap, "
            "so shedding or spilling comes first."
        )
    fixed = any(zone.reserve_up_mw or zone.reserve_down_mw for zone in assets.zones)
    if settings.reserves.sizing == "fixed" and not fixed:
        notes.append("Sizing is fixed, but no zone has reserve_up_mw or reserve_down_mw.")
    return notes
