"""What all figures and pages share."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from html import escape
from itertools import cycle
from pathlib import Path
from typing import Any

import jinja2
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

_TEMPLATES = Path(__file__).parent / "templates"
# Both palettes suit the colour-blind: Tol's here, and Okabe and Ito's for the rules.
PALETTE = ("#332288", "#CC6677", "#117733", "#88CCEE", "#882255", "#DDCC77", "#44AA99", "#AA4499")
"""For zones and units, which must not be taken for rules."""
_RULES = {
    "lad": "#E69F00",
    "pmp": "#0072B2",
    "spmp": "#009E73",
    "slad": "#CC79A7",
    "tlmp": "#D55E00",
    "pmp_pf": "#56B4E9",
    "hindsight": "#444444",
}
_OWN_RULES = ("#7B3294", "#999933", "#8C510A", "#01665E")


def rule_colours(rules: Iterable[str]) -> dict[str, str]:
    """A built-in rule has the same colour in every figure. Others take theirs in order."""
    spare = cycle(_OWN_RULES)
    return {rule: _RULES.get(rule) or next(spare) for rule in dict.fromkeys(rules)}


def write_page(template: str, path: Path, **content: Any) -> None:
    """One HTML file, which works offline."""
    path.write_text(render(template, plotly=get_plotlyjs(), **content), encoding="utf-8")


def render(template: str, **content: Any) -> str:
    return _environment().get_template(template).render(**content)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["plotted"] = lambda chart: json.loads(chart.to_json())
    return environment


def plain_text(name: str) -> str:
    """Plotly reads tags in labels, and a user's name must stay text."""
    return escape(name, quote=False)


def new_figure(traces: Sequence[Any], x_title: str, y_title: str | None, height: int) -> go.Figure:
    axis = {"automargin": True, "gridcolor": "#e8e8e8", "zerolinecolor": "#bbb"}
    axis |= {"exponentformat": "none", "separatethousands": True, "ticklabelstandoff": 4}
    layout = {
        "template": "none",
        "height": height,
        "margin": {"t": 35, "r": 15, "b": 45, "l": 80},
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "showlegend": True,
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hovermode": "x unified",
        "xaxis": axis | {"title": {"text": x_title, "standoff": 8}},
        "yaxis": axis | {"title": {"text": y_title, "standoff": 8}, "hoverformat": ",.2f"},
    }
    return go.Figure(traces, layout)
