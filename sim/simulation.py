"""The SimPy clock, which sequences days and intervals and steps the Mesa model."""

from collections.abc import Generator
from numbers import Integral
from typing import Any

import pandas as pd
import simpy

from ..agents.shadow import Shadows
from ..analysis.ledger import Ledger
from ..analysis.result import Result
from ..analysis.scores import score_day
from ..analysis.tables import interval_tables
from ..market.lp import SolveError
from ..market.operator import Outcome
from ..market.plain import plain_model
from ..scenarios.faults import refusal
from ..scenarios.loading import Source, load_scenario
from ..scenarios.scenario import Scenario, with_pricing
from ..scenarios.timeline import Day
from .model import MarketModel


class Simulation:
    """A run that is advanced one interval at a time.

    `pricing` overrides the scenario's rule. The seed fixes the weather, whatever the rule.
    """

    scenario: Scenario
    _model: MarketModel
    _ledger: Ledger
    _clock: simpy.Environment
    _process: simpy.Process
    _seconds: int

    def __init__(self, scenario: Source, pricing: str | None = None, seed: int = 0) -> None:
        if not isinstance(seed, Integral) or isinstance(seed, bool) or seed < 0:
            raise refusal("seed", f"{seed!r} is not allowed", "Use a whole number, 0 or more.")
        loaded = load_scenario(scenario)
        self.scenario = loaded if pricing is None else with_pricing(loaded, pricing)
        self._model = MarketModel(self.scenario, int(seed))
        self._ledger = Ledger(self.scenario, self._model.system, int(seed))
        self._seconds = round(60 * self.scenario.timeline.step_minutes)
        self._clock = simpy.Environment()
        # One process for all phases: separate ones would swap order at equal times.
        self._process = self._clock.process(self._days())

    @property
    def interval(self) -> int:
        """The next interval to run."""
        return int(self._clock.now) // self._seconds

    @property
    def intervals(self) -> int:
        return self.scenario.timeline.intervals

    @property
    def done(self) -> bool:
        return self.interval == self.intervals

    def step(self) -> None:
        """Run one interval, with the day's opening before it and its scores after, where due."""
        if self.done or not self._process.is_alive:
            raise RuntimeError("The run has ended." if self.done else "The run has failed.")
        try:
            self._clock.run(until=self._clock.now + self._seconds)
        except SolveError as error:
            raise SolveError(error.problem, error.status, error.lp_file, self.interval) from None

    def latest(self) -> dict[str, pd.DataFrame]:
        """The last interval's rows of each table that goes by interval."""
        return interval_tables(self._model.system, self.scenario.timeline, [self._outcome()])

    def pyomo_model(self, *, with_past: bool = False) -> Any:
        """The last interval's window as a plain Pyomo model: LAD's, or with its past, PMP's."""
        now = self._outcome().clearing.situation
        return plain_model(
            now.system, now.with_past(now.data) if with_past else now.ahead(now.data)
        )

    def result(self) -> Result:
        """Run whatever is left, and return the result."""
        while not self.done:
            self.step()
        return self._ledger.close(self._model.operator.notes)

    def _outcome(self) -> Outcome:
        if not self._model.interval:
            raise RuntimeError("No interval has run yet: call step() first.")
        return self._model.outcome

    def _days(self) -> Generator[simpy.Event, None, None]:
        for day in self.scenario.timeline.days:
            yield from self._day(day)

    def _day(self, day: Day) -> Generator[simpy.Event, None, None]:
        model, operator = self._model, self._model.operator
        model.open_day(day)
        outcomes, scores = [], None
        for interval in day.intervals:
            if interval in day.scored[:1]:
                shadows = Shadows(model.system, operator.lookahead, operator.state)
            model.step()
            outcomes.append(model.outcome)
            if interval in day.scored:
                shadows.step(model.outcome)
            if interval in day.scored[-1:]:
                scored, value = outcomes[-len(day.scored) :], operator.end_value(interval)
                market = self.scenario.settings.market
                scores = score_day(
                    day.number, model.system, market, scored, value, shadows.profit(value)
                )
            if interval == day.intervals[-1]:
                self._ledger.add_day(day, outcomes, operator.requirement, scores)
            yield self._clock.timeout(self._seconds)
