"""What all figures and pages share."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from itertools import cycle
from pathlib import Path
from typing import Any

import jinja2
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

_TEMPLATES = Path(__file__).parent / "templates"
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#444444")
"""After Okabe and Ito, so that the colour-blind can tell them apart."""
_RULES = {
    "lad": "#E69F00",
    "pmp": "#0072B2",
    "spmp": "#009E73",
    "slad": "#CC79A7",
    "tlmp": "#D55E00",
    "pmp_pf": "#56B4E9",
    "hindsight": "#444444",
}
_OWN_RULES = ("#332288", "#999933", "#882255", "#44AA99")


def rule_colours(rules: Iterable[str]) -> dict[str, str]:
    """A built-in rule has the same colour in every figure. Others take theirs in order."""
    spare = cycle(_OWN_RULES)
    return {rule: _RULES.get(rule) or next(spare) for rule in dict.fromkeys(rules)}


def write_page(template: str, path: Path, **content: Any) -> None:
    """One HTML file, which works offline."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["plotted"] = lambda chart: json.loads(chart.to_json())
    page = environment.get_template(template).render(plotly=get_plotlyjs(), **content)
    path.write_text(page, encoding="utf-8")


def plain_text(name: str) -> str:
    """Plotly reads tags in labels, and a user's name must stay text."""
    return escape(name, quote=False)


def new_figure(traces: Sequence[Any], x_title: str, y_title: str | None, height: int) -> go.Figure:
    axis = {"automargin": True, "gridcolor": "#e8e8e8", "zerolinecolor": "#bbb"}
    layout = {
        "template": "none",
        "height": height,
        "margin": {"t": 30, "r": 15, "b": 45, "l": 70},
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "x unified",
        "xaxis": axis | {"title": x_title, "exponentformat": "none"},
        "yaxis": axis | {"title": y_title, "exponentformat": "none", "hoverformat": ",.2f"},
    }
    return go.Figure(traces, layout)
