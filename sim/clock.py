"""The SimPy clock, which sequences days and intervals, steps a model and has each day scored."""

from collections.abc import Generator
from typing import Protocol

import simpy

from ..agents.shadow import Shadows
from ..analysis.results.ledger import Ledger
from ..analysis.scores import score_day
from ..market.clearing.day_cache import DayCache
from ..market.metering import Outcome
from ..market.scheduling import Scheduler
from ..market.system import System
from ..scenarios.scenario import Scenario
from ..scenarios.support.faults import RunError
from ..scenarios.timeline import Day
from .walk import Walk


class Model(Protocol):
    """What the clock drives: the market, or a replay of one that cleared elsewhere."""

    system: System
    scheduler: Scheduler
    day_cache: DayCache
    walk: Walk

    def open_day(self, day: Day) -> Shadows | None:
        """Make the day's LPs, and its shadows if it has any."""

    def schedule(self, day: Day, interval: int) -> None:
        """Put a new schedule into the market's state."""

    def run_interval(self, shadows: Shadows | None) -> None:
        """Offer, clear, choose and meter, at each node of the next interval."""


class Clock:
    """Runs the market's timetable as one SimPy process, and keeps its ledger."""

    def __init__(self, scenario: Scenario, model: Model, seed: int) -> None:
        self._scenario, self._model = scenario, model
        self.ledger = Ledger(scenario, model.system, seed)
        self._seconds = round(60 * scenario.timeline.step_minutes)
        self.start_at(0)

    def start_at(self, interval: int) -> None:
        """It must be the first of a day."""
        self._environment = simpy.Environment(interval * self._seconds)
        # One process for all phases: separate ones would swap order at equal times.
        self._process = self._environment.process(self._days())

    @property
    def interval(self) -> int:
        """The next interval to run."""
        return int(self._environment.now) // self._seconds

    @property
    def done(self) -> bool:
        """Whether the last interval has run."""
        return self.interval == self._scenario.timeline.intervals

    def open(self) -> None:
        """Run to just inside the next interval: its day is planned, and nothing is offered yet."""
        if self.done or self._environment.now % self._seconds == 0:
            self._run(1)

    def tick(self) -> None:
        """Run to the end of the next interval."""
        self._run(self._seconds)

    def check_running(self) -> None:
        """Raise RuntimeError if the run has ended or failed."""
        if self.done or not self._process.is_alive:
            raise RuntimeError("The run has ended." if self.done else "The run has failed.")

    def _run(self, seconds_into_interval: int) -> None:
        self.check_running()
        interval = self.interval
        try:
            self._environment.run(until=interval * self._seconds + seconds_into_interval)
        except RunError as copy:
            # SimPy raises a bare copy of a process's error, with the error itself as its cause.
            error = copy.__cause__ if isinstance(copy.__cause__, RunError) else copy
            error.interval = interval
            raise error from error.__cause__

    def _days(self) -> Generator[simpy.Event, None, None]:
        for day in self._scenario.timeline.days:
            if day.intervals.start >= self.interval:
                yield from self._day(day)

    def _day(self, day: Day) -> Generator[simpy.Event, None, None]:
        """The timetable of one day."""
        model = self._model
        shadows = model.open_day(day)
        outcomes: list[Outcome] = []
        scores = None
        for interval in day.intervals:
            if model.scheduler.is_due(day, interval):
                model.schedule(day, interval)
            yield self._environment.timeout(1)
            model.run_interval(shadows if interval in day.scored else None)
            outcomes += model.walk.outcomes
            if interval in day.scored[-1:]:
                scored = [outcome for outcome in outcomes if outcome.interval in day.scored]
                scores = score_day(day.number, self._scenario, scored, shadows, model.day_cache)
            if interval == day.intervals[-1]:
                self.ledger.add_day(day, outcomes, scores)
                model.day_cache.close()
            yield self._environment.timeout(self._seconds - 1)
