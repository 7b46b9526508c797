"""A fitted wind process beside the measurements that it was fitted to."""

import calendar
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...scenarios.schema import Wind
from ...scenarios.uncertainty.wind import WindProcess, power_share
from ...scenarios.uncertainty.wind_fit import FASTEST_M_S, by_speed, step_of
from ..plotting import new_figure, write_page
from ..results.summary import SummaryRow, figure

_MOST_DRAWN, _MOST_COPIES = 1_000_000, 20
_COLOURS = {"measured": "#555555", "model": "#D55E00"}
_LABELS = {
    "mean_speed_m_s": "Mean speed (m/s)",
    "std_speed_m_s": "Standard deviation of speed (m/s)",
    "speed_change_m_s": "The same of its change between readings (m/s)",
    "capacity_factor": "Capacity factor",
    "power_change": "Standard deviation of power's change between readings",
    "power_change_hour": "The same of its change in an hour",
}


@dataclass(frozen=True)
class WindFit:
    """`settings` has the fitted keys, in the form that `load_scenario` takes as overrides.

    `summary` has the same statistics of what was `measured` and of draws from the `model`.
    """

    settings: dict[str, Any] = field(repr=False)
    summary: dict[str, dict[str, float | None]]
    notes: tuple[str, ...] = field(repr=False)


class Comparison:
    """Speed and power by time, with a column for the measurements or for each draw."""

    def __init__(self, wind: Wind, measured: pd.DataFrame) -> None:
        self._wind, self._measured = wind, measured
        self._hours = step_of(measured.speed) / pd.Timedelta(hours=1)
        drawn = _drawn_speeds(wind, measured.speed)
        self._speed = {"measured": measured[["speed"]], "model": drawn}
        self._power = {
            "measured": measured.reindex(columns=["power"]),
            "model": pd.DataFrame(power_share(wind, drawn.to_numpy())),
        }

    def summary(self) -> dict[str, dict[str, float | None]]:
        """The statistics of the measurements and of the model, each by name."""
        return {source: self._statistics(source) for source in self._speed}

    def _statistics(self, source: str) -> dict[str, float | None]:
        speed, power, lags = self._speed[source], self._power[source], 1 / self._hours
        in_an_hour = power.diff(round(lags)) if np.isclose(lags, round(lags)) else power * np.nan
        values = [_pooled(speed).mean(), _pooled(speed).std(), _pooled(speed.diff()).std()]
        values += [_pooled(power).mean(), _pooled(power.diff()).std(), _pooled(in_an_hour).std()]
        return {k: None if pd.isna(v) else float(v) for k, v in zip(_LABELS, values, strict=True)}

    def write(self, name: str, fit: WindFit, section: str, path: Path) -> None:
        """Write the page. `section` is the TOML text of the fitted settings."""
        write_page(
            "wind.html",
            path,
            name=name,
            fit=fit,
            section=section,
            readings=figure(self._measured.speed.count(), 0),
            minutes=f"{self._wind.ar_step_minutes:g}",
            span=[f"{stamp:%Y-%m-%d}" for stamp in self._measured.index[[0, -1]]],
            summary=fit_rows(fit),
            distribution=self._both(_density, "Speed (m/s)", "Share of time (% per m/s)"),
            months=self._both(_by_month, "Month", "Mean speed (m/s)"),
            persistence=self._both(self._autocorrelation, "Hours apart", "Correlation of speed"),
            week=self._both(self._first_week, "Days from the start", "Speed (m/s)"),
            curve=self._power_curve() if "power" in self._measured else None,
        )

    def _both(self, line: Callable[[pd.DataFrame], pd.Series], x: str, y: str) -> go.Figure:
        traces = []
        for source, speed in self._speed.items():
            points = line(speed)
            style = {"line": {"color": _COLOURS[source], "width": 1.5}, "name": source}
            mode = "lines+markers" if len(points) <= 12 else "lines"
            traces.append(go.Scatter(x=list(points.index), y=list(points), mode=mode, **style))
        return new_figure(traces, x, y, 320)

    def _autocorrelation(self, speed: pd.DataFrame) -> pd.Series:
        most = max(10, round(48 / self._hours))
        lags, spread = np.unique(np.linspace(0, most, 49).round().astype(int)), speed - speed.mean()
        products = [(spread * spread.shift(lag)).mean().mean() for lag in lags]
        return pd.Series(products, lags * self._hours) / products[0]

    def _first_week(self, speed: pd.DataFrame) -> pd.Series:
        week = speed.iloc[: round(7 * 24 / self._hours), 0]
        return week.round(2).set_axis(np.arange(len(week)) * self._hours / 24)

    def _power_curve(self) -> go.Figure:
        bins = by_speed(self._measured.dropna())
        speeds = list(bins.speed.mean())
        edge = {"x": speeds, "mode": "lines", "line_width": 0, "hoverinfo": "skip"}
        traces = [
            go.Scatter(y=list(bins.power.quantile(0.1)), showlegend=False, **edge),
            go.Scatter(
                y=list(bins.power.quantile(0.9)),
                name="measured, 10% to 90%",
                fill="tonexty",
                fillcolor="#d5d5d5",
                **edge,
            ),
            go.Scatter(
                x=self._wind.curve_speed_m_s,
                y=self._wind.curve_power,
                name="model",
                mode="lines",
                line_color=_COLOURS["model"],
            ),
        ]
        return new_figure(traces, "Speed (m/s)", "Power (share of capacity)", 320)


def fit_rows(fit: WindFit) -> list[SummaryRow]:
    """Each statistic as text, with a cell for the measurements and one for the model."""
    return [
        SummaryRow(label, [figure(values[key], 3) for values in fit.summary.values()])
        for key, label in _LABELS.items()
    ]


def _drawn_speeds(wind: Wind, speed: pd.Series) -> pd.DataFrame:
    """Independent draws of the simulator's own process, with the data's calendar and gaps."""
    copies = int(np.clip(_MOST_DRAWN // len(speed), 1, _MOST_COPIES))
    gauge = {"curve_speed_m_s": (0, FASTEST_M_S), "curve_power": (0, 1), "correlation": 0}
    clock = wind.ar_step_minutes, len(speed), 0, speed.index.month.to_numpy()
    process = WindProcess(wind.model_copy(update=gauge), copies, *clock)
    return pd.DataFrame(FASTEST_M_S * process.actual, speed.index).where(speed.notna(), axis=0)


def _pooled(frame: pd.DataFrame) -> pd.Series:
    return pd.Series(frame.to_numpy().ravel()).dropna()


def _density(speed: pd.DataFrame) -> pd.Series:
    return 100 * (np.floor(_pooled(speed)) + 0.5).value_counts(normalize=True).sort_index()


def _by_month(speed: pd.DataFrame) -> pd.Series:
    means = speed.groupby(speed.index.month).mean().mean(axis=1)
    return means.rename(lambda month: calendar.month_abbr[month])
