"""Collects a run day by day, and closes it into a result."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..market.operator import Outcome
from ..market.sizing.daily import Requirement
from ..market.system import System
from ..scenarios.scenario import Scenario
from ..scenarios.timeline import Day
from .result import Result
from .scores import DayScores
from .tables import interval_tables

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
        up_mw, down_mw = requirement.mw
        tables["reserves"] = pd.DataFrame(
            {"day": day.number, "zone": self._system.zones, "up_mw": up_mw, "down_mw": down_mw}
        )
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

    def close(self, notes: Sequence[str]) -> Result:
        tables = {name: pd.concat(parts, ignore_index=True) for name, parts in self._parts.items()}
        totals = {
            name: float(total) for name, total in tables["days"].drop(columns="day").sum().items()
        }
        warnings = [
            text.format(totals[name]) for name, text in _WARNINGS.items() if totals[name] >= 5e-4
        ]
        summary = {**totals, "mean_price": self._mean_price(tables), "loc_ex_ante": None}
        every_note = (*self._scenario.notes, *notes, *self._notes, *warnings)
        return Result(self._scenario, self._seed, summary, every_note, tables)

    def _mean_price(self, tables: dict[str, pd.DataFrame]) -> float:
        """The energy price over the scored intervals, weighted by load where there is any."""
        scored, prices, balance = (
            self._scenario.timeline.scored,
            tables["prices"],
            tables["balance"],
        )
        within = balance.interval.between(scored.start, scored.stop - 1).to_numpy()
        energy = prices.price[prices["product"] == "energy"].to_numpy()[within]
        load = balance.load_mw.clip(lower=0).to_numpy()[within]
        return float(np.average(energy, weights=load if load.any() else None))
