"""A scenario at a glance: its size, its capacity by zone and fuel, and charts of its series."""

from collections.abc import Mapping
from html import escape
from typing import Protocol

import pandas as pd
import plotly.graph_objects as go

from ..assets import Assets
from ..schema import Settings
from ..schema.series import SERIES
from ..settings import flatten
from ..support.faults import is_warning
from ..support.figures import FUELS, PALETTE, fuel_colours, new_figure, plain_text
from ..timeline import Timeline
from .time_axis import TimeAxis

_MOST_ZONES = 15


class Described(Protocol):
    """What is read of a scenario, which imports this module."""

    @property
    def assets(self) -> Assets:
        """Its zones, units and lines."""

    @property
    def settings(self) -> Settings:
        """The keys of its TOML file."""

    @property
    def timeline(self) -> Timeline:
        """Its intervals."""

    @property
    def series(self) -> Mapping[str, pd.DataFrame]:
        """Its time series by name, each with a row for each interval."""


def scenario_figures(scenario: Described) -> dict[str, go.Figure]:
    """A chart of each series as it is tabled, with load first, and one of capacity."""
    axis, charts = TimeAxis(scenario.timeline), {}
    for name in (name for name in SERIES if name in scenario.series):
        table = scenario.series[name][: scenario.timeline.intervals]
        charts[name] = _over_time(axis, table, name)
    capacity = _capacity_mw(scenario).iloc[:_MOST_ZONES]
    zones = [plain_text(zone) for zone in capacity.index]
    colours = fuel_colours(capacity)
    bars = [
        go.Bar(x=zones, y=capacity[fuel], name=plain_text(fuel), marker_color=colours[fuel])
        for fuel in capacity
    ]
    chart = new_figure(bars, "Zone", "Capacity (MW)", 330).update_layout(barmode="stack")
    return charts | {"capacity": chart.update_xaxes(type="category")}


def scenario_html(scenario: Described, name: str, notes: tuple[str, ...]) -> str:
    """What a notebook shows of a scenario."""
    assets, timeline = scenario.assets, scenario.timeline
    sizes = {key: len(getattr(assets, key)) for key in ("zones", "generators", "storage", "lines")}
    counts = ", ".join(f"{key} {size:,}" for key, size in sizes.items())
    span = f"{timeline.intervals:,} intervals of {timeline.step_minutes:g} minutes"
    if timeline.start is not None:
        span += f" from {timeline.start:%Y-%m-%d %H:%M}"
    table = _capacity_mw(scenario)
    if "load" in scenario.series:
        peak_mw = scenario.series["load"][: timeline.intervals].max()
        table = table.assign(**{"peak load": peak_mw}).fillna(0)
    changed = flatten(scenario.settings.model_dump(exclude_defaults=True, mode="json"))
    settings = ", ".join(f"{key} = {value}" for key, value in changed.items())
    charts = ", ".join([*(key for key in SERIES if key in scenario.series), "capacity"])
    return "\n".join(
        [
            '<div class="mathjax_ignore tex2jax_ignore">',  # a dollar sign opens no formula
            *(f"<p><strong>{escape(note)}</strong></p>" for note in filter(is_warning, notes)),
            f"<p><strong>{escape(name)}</strong>: {counts}; {span}. Capacity in MW:</p>",
            table.to_html(float_format="{:,.0f}".format, max_rows=_MOST_ZONES, border=0),
            *(f"<p>Note: {escape(note)}</p>" for note in notes if not is_warning(note)),
            f"<p><small>Settings that are not the defaults: {escape(settings) or 'none'}.<br>",
            "<code>.tables()</code> gives its tables, and <code>.plot.NAME()</code> ",
            f"these charts: {charts}.</small></p></div>",
        ]
    )


def _capacity_mw(scenario: Described) -> pd.DataFrame:
    """By zone and fuel, with the zones that have most first."""
    assets = scenario.assets.with_wind_scale(scenario.settings.wind.scale)
    rows = [(unit.zone, unit.kind.casefold(), unit.p_max_mw) for unit in assets.generators]
    rows += [(unit.zone, "storage", unit.power_mw) for unit in assets.storage]
    table = pd.DataFrame(rows, columns=["zone", "fuel", "mw"]).groupby(["zone", "fuel"]).mw.sum()
    table = table.unstack(fill_value=0.0).reindex(assets.zone_names, fill_value=0.0)
    fuels = [*(fuel for fuel in FUELS if fuel in table), *table.columns.difference(list(FUELS))]
    zones = table.sum(axis=1).sort_values(ascending=False, kind="stable").index
    return table.loc[zones, fuels].rename_axis(index=None, columns=None)


def _over_time(axis: TimeAxis, table: pd.DataFrame, name: str) -> go.Figure:
    """Of many columns, those with the largest mean."""
    shown = table.columns[table.columns.isin(table.mean().nlargest(len(PALETTE)).index)]
    lines = [
        axis.held(axis.means(table[column]), column, colour)
        for column, colour in zip(shown, PALETTE, strict=False)
    ]
    chart = axis.figure(lines, f"{name.replace('_', ' ').capitalize()} ({SERIES[name].unit})")
    if len(shown) < len(table.columns):
        chart.update_layout(legend_title=f"The {len(shown)} largest of {len(table.columns):,}:")
    return chart
