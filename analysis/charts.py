"""The report's figures."""

from collections.abc import Sequence
from datetime import timezone
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..scenarios.schema import rule_label
from .plotting import PALETTE, new_figure, plain_text, rule_colours
from .result import Result

_FUELS = {
    "nuclear": "#CC79A7",
    "coal": "#666666",
    "wind": "#56B4E9",
    "solar": "#F0E442",
    "hydro": "#0072B2",
    "gas": "#E69F00",
    "oil": "#D55E00",
}
_MOST_BARS = 15


def by_participant(results: Sequence[Result], column: str, title: str) -> go.Figure | None:
    """The participants with most of a score, rule beside rule."""
    totals = pd.DataFrame(
        {r.pricing: r.settlement.groupby(["kind", "participant"])[column].sum() for r in results}
    )
    largest = totals.max(axis=1)
    totals = totals.loc[largest[largest >= 0.005].nlargest(_MOST_BARS).index]
    if totals.empty:
        return None
    rows = list(range(len(totals)))
    names = [plain_text(name) for _, name in totals.index]
    bars = [
        go.Bar(
            x=totals[rule],
            y=rows,
            name=rule_label(rule),
            orientation="h",
            marker_color=colour,
            hovertemplate="$%{x:,.2f}",
        )
        for rule, colour in _colours(results).items()
    ]
    figure = new_figure(bars, f"{title} ($)", None, 130 + len(rows) * (12 + 9 * len(results)))
    figure.update_yaxes(
        tickvals=rows, ticktext=names, autorange="reversed", showgrid=False, zeroline=False
    )
    return figure.update_layout(hovermode="y unified")


def mean_prices(results: Sequence[Result]) -> go.Figure:
    lines = [
        _line(result, _prices(result, "energy").mean(axis=1), rule_label(result.pricing), colour)
        for result, colour in zip(results, _colours(results).values(), strict=True)
    ]
    return _over_time(results[0], lines, "Energy price ($/MWh)")


def price_fan(results: Sequence[Result]) -> go.Figure | None:
    """Each node's price, the plain mean over zones, joined to its parent's."""
    timeline = results[0].scenario.timeline
    if timeline.root is None:
        return None
    nodes = np.arange(timeline.root, len(results[0].nodes))
    ends = np.column_stack([np.maximum(timeline.tree.parent[nodes], timeline.root), nodes, nodes])
    gaps, traces = np.tile([1, 1, np.nan], len(nodes)), []
    for result, colour in zip(results, _colours(results).values(), strict=True):
        energy = result.prices[result.prices["product"] == "energy"]
        price = energy.groupby("node", sort=False).price.mean()
        trace = go.Scatter(
            x=timeline.tree.interval[ends].ravel(),
            y=price.to_numpy()[ends].ravel() * gaps,
            text=[plain_text(name) for name in price.index[ends.ravel()]],
            name=rule_label(result.pricing),
            mode="lines+markers",
            line={"color": colour, "width": 1},
            hovertemplate="%{text}: %{y:,.2f}",
        )
        traces.append(trace)
    figure = new_figure(traces, "Interval", "Energy price ($/MWh)", 360)
    depth = timeline.intervals - timeline.root
    return figure.update_layout(hovermode="closest").update_xaxes(dtick=1 + depth // 20)


def unit_prices(result: Result) -> go.Figure | None:
    """The units whose own price differs most from their zone's."""
    own = _by_interval(result, result.unit_prices, "unit", "price")
    zonal, units = _prices(result, "energy"), result.scenario.assets.units
    gap = pd.Series(
        {u.name: (own[u.name] - zonal[u.zone]).abs().sum() for u in units if u.name in own}
    )
    names = gap[gap >= 0.005].nlargest(len(PALETTE)).index
    if names.empty:
        return None
    return _over_time(result, _lines(result, own[names]), "Energy price ($/MWh)")


def zone_prices(result: Result, product: str) -> go.Figure | None:
    prices = _prices(result, product)
    if prices.empty or (product != "energy" and not (prices.abs() >= 0.005).any(axis=None)):
        return None
    title = f"{product.replace('_', ' ').capitalize()} price ($/MWh)"
    return _over_time(result, _lines(result, prices), title)


def dispatch_by_fuel(result: Result) -> go.Figure:
    assets = result.scenario.assets
    output = _by_interval(result, result.dispatch, "unit", "output_mw")
    fuel_of = {unit.name: unit.kind.casefold() for unit in assets.generators if unit.name in output}
    by_fuel = output[list(fuel_of)].T.groupby(fuel_of).sum().T
    spare = cycle(PALETTE[::-1])
    order = [fuel for fuel in _FUELS if fuel in by_fuel] + [f for f in by_fuel if f not in _FUELS]
    areas = [(by_fuel[fuel], fuel, _FUELS.get(fuel) or next(spare), "supply") for fuel in order]
    if not (stores := output.drop(columns=list(fuel_of))).empty:
        areas.append((stores.clip(lower=0).sum(axis=1), "discharge", "#009E73", "supply"))
        areas.append((stores.clip(upper=0).sum(axis=1), "charge", "#7FCEB9", "charge"))
    traces = [
        _line(result, mw, name, colour, stackgroup=stack, fillcolor=colour, line_width=0)
        for mw, name, colour, stack in areas
    ]
    if not result.balance.empty:
        load = _by_interval(result, result.balance, "zone", "load_mw").sum(axis=1)
        traces.append(_line(result, load, "load", "#000000"))
    return _over_time(result, traces, "Output (MW)")


def stored_energy(result: Result) -> go.Figure | None:
    stored = _by_interval(result, result.dispatch, "unit", "stored_mwh")
    stores = [unit for unit in result.scenario.assets.storage if unit.name in stored]
    if not stores:
        return None
    lines = [
        go.Scatter(
            x=_edges(result),
            y=[unit.initial_mwh, *stored[unit.name]],
            name=plain_text(unit.name),
            mode="lines",
            line_color=colour,
        )
        for unit, colour in zip(stores, cycle(PALETTE))
    ]
    return _over_time(result, lines, "Stored energy (MWh)").update_yaxes(rangemode="tozero")


def requirements(result: Result) -> go.Figure | None:
    if result.scenario.settings.reserves.sizing == "none" or result.reserves.empty:
        return None
    scored = result.reserves[result.reserves.day.isin(result.days.day)]
    mean = scored.groupby("zone")[["up_mw", "down_mw"]].mean()
    bars = [
        go.Bar(
            x=[plain_text(zone) for zone in mean.index],
            y=mean[column],
            name=name,
            marker_color=colour,
        )
        for column, name, colour in (
            ("up_mw", "upward", "#D55E00"),
            ("down_mw", "downward", "#56B4E9"),
        )
    ]
    return new_figure(bars, "Zone", "Requirement (MW)", 320).update_xaxes(type="category")


def balancing(result: Result) -> go.Figure | None:
    if not result.balance.imbalance_mw.any():
        return None
    totals = {
        name: _by_interval(result, result.balance, "zone", f"{name}_mw").sum(axis=1, min_count=1)
        for name in ("imbalance", "activated", "uncovered")
    }
    lines = _lines(result, pd.DataFrame(totals).dropna(axis=1))
    return _over_time(result, lines, "Sum over zones (MW)")


def _colours(results: Sequence[Result]) -> dict[str, str]:
    return rule_colours(result.pricing for result in results)


def _by_interval(result: Result, table: pd.DataFrame, columns: str, values: str) -> pd.DataFrame:
    """A column for each name. On a tree, it holds expectations."""
    if result.nodes.empty or table.empty:
        return table.pivot(index="interval", columns=columns, values=values)
    by_node = table.pivot(index="node", columns=columns, values=values).loc[result.nodes.node]
    tree = result.scenario.timeline.tree.part(np.arange(len(by_node)))
    return pd.DataFrame(tree.mean(by_node.to_numpy()), columns=by_node.columns)


def _prices(result: Result, product: str) -> pd.DataFrame:
    return _by_interval(result, result.prices[result.prices["product"] == product], "zone", "price")


def _edges(result: Result) -> Any:
    """The start of each interval, and the end of the last, on a clock that never goes back."""
    timeline = result.scenario.timeline
    edges = np.arange(timeline.intervals + 1)
    if timeline.start is None:
        return edges
    stamps = timeline.stamps(edges)
    if timeline.start.tz is not None:
        stamps = stamps.tz_convert(timezone(timeline.start.utcoffset())).tz_localize(None)
    return stamps.strftime("%Y-%m-%d %H:%M:%S").tolist()


def _line(result: Result, values: pd.Series, name: str, colour: str, **style: Any) -> go.Scatter:
    held = np.append(values, values.iloc[-1]).round(4)
    line = {"color": colour, "shape": "hv", "width": 1.5}
    return go.Scatter(
        x=_edges(result), y=held, name=plain_text(name), mode="lines", line=line, **style
    )


def _lines(result: Result, table: pd.DataFrame) -> list[go.Scatter]:
    return [_line(result, table[name], name, colour) for name, colour in zip(table, cycle(PALETTE))]


def _over_time(result: Result, traces: Sequence[Any], title: str) -> go.Figure:
    timeline, edges = result.scenario.timeline, _edges(result)
    clock = "Interval" if timeline.start is None else "Time"
    if timeline.start is not None and timeline.start.tz is not None:
        clock = f"Time ({timezone(timeline.start.utcoffset())})"
    figure = new_figure(traces, clock, title, 360)
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line_width": 0, "opacity": 0.15}
    unscored = ((0, timeline.scored.start), (timeline.scored.stop, timeline.intervals))
    shapes = [
        shade | {"x0": edges[a], "x1": edges[b], "fillcolor": "#666"} for a, b in unscored if a < b
    ]
    if timeline.start is None and timeline.intervals <= 12:
        figure.update_xaxes(dtick=1)
    return figure.update_layout(shapes=shapes)
