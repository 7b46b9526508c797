"""Figures of the day-ahead market: who was on when, its prices, and what they left owing."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ....scenarios.schema import rule_label
from ....scenarios.support.figures import PALETTE, plain_text
from ...plotting import rule_colours
from ..run import DAY_AHEAD, Run
from ..views import View
from . import scores

SCORES = {"day_ahead_make_whole": "Day-ahead make-whole", "day_ahead_loc": "Day-ahead LOC"}
"""By column of the settlement table."""
_FEW_UNITS, _MOST_UNITS = 12, 40
_STATES = {
    "off": "#f4f4f4",
    "on": "#4477AA",
    "started in real time": "#EE7733",
    "scheduled, but off": "#CCBB44",
}


def commitment(view: View) -> go.Figure | None:
    """When each committable unit was on. Of many, it leaves out those that never were.

    If there are still too many, it shows those that switched most often.
    """
    names = [unit.name for unit in view.scenario.assets.generators if unit.committable]
    if not (view.has_day_ahead and names):
        return None
    planned = view.day_ahead("on")[names] > 0
    ran = (
        planned
        if view.rule == DAY_AHEAD
        else view.wide("dispatch", "unit", ["on"])["on"][names] > 0
    )
    state = pd.DataFrame(np.select([ran & planned, ran, planned], [1, 2, 3], 0), columns=names)
    rank = pd.DataFrame({"switches": state.diff().abs().gt(0).sum(), "on": ran.mean()})
    if len(names) > _FEW_UNITS and state.any(axis=None):
        rank = rank[state.any()]
    rank = rank.sort_values(["switches", "on"], ascending=False, kind="stable")[:_MOST_UNITS]
    shown, axis = rank.on.sort_values(ascending=False, kind="stable").index, view.axis
    by_step = state[shown].groupby(state.index // axis.stride).max()
    edges = np.linspace(0, 1, len(_STATES) + 1).repeat(2)[1:-1]
    heat = go.Heatmap(
        z=by_step.to_numpy(np.uint8).T,
        y=[plain_text(name) for name in shown],
        zmin=-0.5,
        zmax=len(_STATES) - 0.5,
        colorscale=list(zip(edges, np.repeat(list(_STATES.values()), 2), strict=True)),
        showscale=False,
        ygap=2,
        hovertemplate="%{y}, %{x}<extra></extra>",
        **axis.spacing(0.5),
    )
    key = [
        go.Scatter(
            x=[None],
            y=[None],
            name=name,
            mode="markers",
            marker={"color": colour, "symbol": "square", "size": 12, "line_width": 1},
        )
        for number, (name, colour) in enumerate(_STATES.items())
        if (by_step == number).any(axis=None)
    ]
    title = (
        None
        if len(shown) == len(names)
        else f"The {len(shown)} that switched most (of {len(names)})"
    )
    if len(shown) == state.any().sum() < len(names):
        title = f"The {len(shown)} that ran (of {len(names)})"
    chart = axis.figure([heat, *key], title, 130 + 19 * max(len(shown), 4))
    chart.update_yaxes(type="category", autorange="reversed", showgrid=False, dtick=1)
    return chart.update_layout(hovermode="closest", xaxis_showgrid=False)


def beside_real_time(views: Sequence[View]) -> go.Figure | None:
    """The energy price over the zones, a day ahead and under each real-time rule."""
    if not views[0].has_day_ahead:
        return None
    axis, lines = views[0].axis, []
    for view, colour in zip(views, rule_colours(v.rule for v in views).values(), strict=True):
        lines.append(
            axis.held(axis.means(view.mean_price), f"real time, {rule_label(view.rule)}", colour)
        )
    ahead = {view.rule: axis.means(view.over_zones(view.day_ahead_prices())) for view in views}
    if all(np.allclose(prices, ahead[views[0].rule]) for prices in ahead.values()):
        ahead = {"": ahead[views[0].rule]}
    for (rule, prices), dash in zip(ahead.items(), cycle(("dot", "dash", "dashdot")), strict=False):
        name = f"day ahead, before {rule_label(rule)}" if rule else "day ahead"
        lines.append(axis.held(prices, name, "#000000", line_dash=dash, line_width=2))
    return axis.figure(lines, "Energy price ($/MWh)")


def by_unit_and_rule(runs: Mapping[str, Run]) -> Iterator[tuple[str, go.Figure]]:
    """Captions and charts of day-ahead make-whole and LOC, for runs that may differ in any key."""
    colours = dict(zip(runs, cycle(PALETTE), strict=False))
    for column, title in SCORES.items():
        if (drawn := scores.of_runs(runs, colours, column, title)) is not None:
            yield f"{title} of the participants with most", drawn
