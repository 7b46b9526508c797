"""Collects a run day by day, and closes it into a result."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..market.operator import Outcome
from ..market.sizing.daily import Requirement
from ..market.system import System
from ..scenarios.scenario import Scenario
from ..scenarios.timeline import Day, Timeline
from .result import Result
from .scores import DayScores
from .tables import interval_tables, node_table, reserve_table

_WARNINGS = {
    "shed_mwh": "{:,.3f} MWh of load was shed at the price cap.",
    "spilled_mwh": "{:,.3f} MWh of surplus was spilled at the price floor.",
    "reserve_short_mwh": "Reserve fell short of its requirement by {:,.3f} MWh.",
    "uncovered_mwh": "{:,.3f} MWh of imbalance stayed uncovered, and is counted in system_cost.",
}


class Ledger:
    def __init__(self, scenario: Scenario, system: System, seed: int) -> None:
        self._scenario, self._system, self._seed = scenario, system, seed
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._notes: list[str] = []

    def add_day(
        self,
        day: Day,
        outcomes: Sequence[Outcome],
        requirement: Requirement,
        scores: DayScores | None,
    ) -> None:
        tables = interval_tables(self._system, self._scenario.timeline, outcomes)
        tables["reserves"] = reserve_table(self._system, day.number, requirement.mw)
        if scores:
            tables["settlement"] = scores.settlement
            tables["days"] = pd.DataFrame([{"day": day.number, **scores.totals}])
        for name, table in tables.items():
            self._parts[name].append(table)
        if any(requirement.samples_left_out):
            up, down = requirement.samples_left_out
            self._notes.append(
                f"Day {day.number}: no reserve within the zones' caps could cover {up} samples "
                f"upward and {down} downward, of {self._scenario.settings.reserves.samples}. "
                "They were left out of the sizing, so epsilon does not hold."
            )

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: pd.concat(parts, ignore_index=True) for name, parts in self._parts.items()}
        return tables | {"nodes": node_table(self._scenario.timeline)}

    def close(self, notes: Sequence[str]) -> Result:
        tables = self.tables()
        summary, warnings = summary_of(tables, self._scenario.timeline)
        every_note = dict.fromkeys((*self._scenario.notes, *notes, *self._notes, *warnings))
        return Result(self._scenario, self._seed, summary, tuple(every_note), tables)


def summary_of(
    tables: dict[str, pd.DataFrame], timeline: Timeline
) -> tuple[dict[str, float | None], list[str]]:
    """The totals over the scored days, None where one does not apply, and warnings about them."""
    totals = tables["days"].drop(columns="day").sum(min_count=1)
    warnings = [
        text.format(totals[name]) for name, text in _WARNINGS.items() if totals[name] >= 5e-4
    ]
    summary = {name: None if np.isnan(total) else float(total) for name, total in totals.items()}
    return summary | {"mean_price": _mean_price(tables, timeline)}, warnings


def _mean_price(tables: dict[str, pd.DataFrame], timeline: Timeline) -> float | None:
    """The energy price over the scored nodes, weighted by load where there is any."""
    prices, balance = tables["prices"], tables["balance"]
    if balance.empty:
        return None
    nodes, zones = timeline.tree.during(timeline.scored), balance.zone.nunique()
    energy = prices.price[prices["product"] == "energy"].to_numpy().reshape(-1, zones)[nodes]
    load = balance.load_mw.clip(lower=0).to_numpy().reshape(-1, zones)[nodes]
    weights = timeline.tree.probability[nodes, None] * (load if load.any() else np.ones_like(load))
    return float(np.average(energy, weights=weights))
