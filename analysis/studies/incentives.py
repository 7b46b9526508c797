"""The result of an incentive study, as a table, JSON and a page."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from ...scenarios.schema import rule_label
from ..plotting import new_figure, plain_text, rule_colours, write_page
from ..results.finding import dollars, is_driven_by_uncovered, uncovered_remark
from ..results.store import REPORT, write_json
from ..results.summary import COST_PARTS, HALF_A_CENT, SummaryRow, cost_parts, figure
from .gains import SOURCES, rule_differences

INCENTIVES = "incentives.json"
HEADINGS = {
    "gain": "Gain ($)",
    "other_units": "Other units ($)",
    "consumer_payment": "Consumers pay ($)",
    "operator": "Operator ($)",
    "system_cost": "System cost ($)",
    "deviation_mwh": "Deviation (MWh)",
    "least_penalty_per_mwh": "Least penalty ($/MWh)",
}


@dataclass(frozen=True, eq=False)
class Incentives:
    """`table` has a row for each rule and participant: the changes when it alone takes up
    `strategy` in place of following, and the least deviation penalty at which it follows.

    With several replications its figures are means, `gain_low` and `gain_high` bound the gain with
    95% confidence, and `runs` has each replication's rows.
    """

    scenario: str
    strategy: str
    seed: int
    table: pd.DataFrame
    notes: tuple[str, ...]
    runs: pd.DataFrame | None = None

    @property
    def replications(self) -> int:
        """How many random draws the figures are the means of."""
        return 1 if self.runs is None else self.runs.replication.nunique()

    @property
    def differences(self) -> pd.DataFrame:
        """Each participant's gain under each rule, less that under each earlier one, paired."""
        return rule_differences(
            self.table.assign(replication=0) if self.runs is None else self.runs
        )

    @property
    def summary(self) -> dict[str, Any]:
        """All of it as plain data."""
        about = {"scenario": self.scenario, "strategy": self.strategy, "seed": self.seed}
        return about | {
            "replications": self.replications,
            "rows": _records(self.table),
            "differences": _records(self.differences),
            "notes": list(self.notes),
        }


def _records(table: pd.DataFrame) -> list[Any]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def incentive_rows(result: Incentives) -> list[list[str]]:
    """For each trial, the participant, the rule, and a cell under each of HEADINGS."""
    return [
        [row["participant"], rule_label(row["pricing"]), *(figure(row[key]) for key in HEADINGS)]
        for row in result.summary["rows"]
    ]


def cost_rows(result: Incentives) -> tuple[list[str], list[SummaryRow]]:
    """The parts of system cost that any trial changed, and each such trial's changes in $."""
    rows = result.summary["rows"]
    parts = pd.DataFrame([cost_parts(row) for row in rows], [_trial(row) for row in rows])
    is_any = parts.abs() >= HALF_A_CENT
    parts = parts.loc[is_any.any(axis=1), is_any.any()]
    changes = [SummaryRow(str(name), [*map(figure, row)]) for name, row in parts.iterrows()]
    return [COST_PARTS[key].capitalize() for key in parts], changes


def remarks(result: Incentives) -> list[str]:
    """How each gain from an offer came about, how sure the gains are, and a sentence for each trial
    in which uncovered imbalance drives the change in system cost."""
    summary = result.summary
    gains = [row for row in summary["rows"] if abs(row["gain"]) >= HALF_A_CENT]
    said = []
    for row in gains:
        own = [_how(row)] * (result.strategy != "self_schedule")
        if result.replications > 1:
            own.append(f"The gain is {_between(row['gain_low'], row['gain_high'])}.")
        said += [f"{_trial(row)}: {' '.join(own)}"] * bool(own)
    if result.replications > 1:
        for row in summary["differences"]:
            rules = f"{rule_label(row['pricing'])} less {rule_label(row['baseline'])}"
            between = _between(row["low"], row["high"])
            said.append(f"{row['participant']}, {rules}: the difference in gain is {between}.")
    return said + [
        f"{_trial(row)}: of the change of {dollars(row['system_cost'])} in system cost, "
        f"{uncovered_remark(row['system_cost'], row['uncovered_cost'])}."
        for row in summary["rows"]
        if is_driven_by_uncovered(row["system_cost"], row.get("uncovered_cost") or 0)
    ]


def _how(row: Mapping[str, Any]) -> str:
    known = [key for key in SOURCES if abs(row.get(key, 0)) >= HALF_A_CENT]
    parts = ", ".join(f"{dollars(row[key])} from {SOURCES[key]}" for key in known)
    change = row.get("output_mwh", 0)
    way = "more" if change > 0 else "less"
    moved = f" It produced {figure(abs(change))} MWh {way} than when it followed."
    return f"{parts or dollars(row['gain'])}.{moved * (abs(change) >= HALF_A_CENT)}"


def _between(low: float, high: float) -> str:
    return f"from {dollars(low)} to {dollars(high)}, with 95% confidence"


def _trial(row: Mapping[str, Any]) -> str:
    return f"{row['participant']}, {rule_label(row['pricing'])}"


def write_incentives(result: Incentives, folder: Path) -> None:
    """Write the page and the JSON."""
    best = result.table.loc[result.table.gain.idxmax()]
    write_page(
        "incentives.html",
        folder / REPORT,
        result=result,
        best=(best.participant, rule_label(best.pricing), figure(best.gain)),
        anyone_gains=best.gain >= HALF_A_CENT,
        headings=HEADINGS.values(),
        rows=incentive_rows(result),
        costs=cost_rows(result),
        remarks=remarks(result),
        charts={key: _bars(result.table, key) for key in HEADINGS},
    )
    write_json(folder / INCENTIVES, **result.summary)


def _bars(table: pd.DataFrame, column: str) -> go.Figure | None:
    if not (table[column].abs() >= HALF_A_CENT).any():
        return None
    half = (table.get(f"{column}_high", table[column]) - table[column]).fillna(0)
    bars = [
        go.Bar(
            x=[plain_text(name) for name in table.participant[table.pricing == rule]],
            y=table[column][table.pricing == rule],
            name=rule_label(rule),
            marker_color=colour,
            error_y={"array": half[table.pricing == rule]} if half.any() else None,
        )
        for rule, colour in rule_colours(table.pricing.unique()).items()
    ]
    return new_figure(bars, "Participant", HEADINGS[column], 320).update_xaxes(type="category")
