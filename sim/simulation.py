"""One run, as a user steps through it."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from ..analysis.results.ledger import MemoryBuffer
from ..analysis.results.result import Result
from ..analysis.results.tables.intervals import interval_tables
from ..analysis.results.tables.monitor import Monitor
from ..market.clearing.day_cache import DayCache, SharedDay
from ..market.clearing.layouts import as_made
from ..market.metering import Outcome
from ..market.plain import plain_model
from ..scenarios.behaviours import named_code
from ..scenarios.files.loading import Source, load_scenario
from ..scenarios.scenario import Scenario, with_pricing
from ..scenarios.support.faults import Findings
from ..scenarios.support.notes import warns
from ..scenarios.timeline import Day
from ..scenarios.uncertainty.streams import checked_seed
from .model import MarketModel


class Simulation:
    """A run that is advanced one interval at a time. On a tree, that is every node in it.

    `pricing` overrides the scenario's rule. The seed fixes all that is random, under any rule.
    Code that the scenario's file names runs only with `allow_code`.
    """

    scenario: Scenario
    model: MarketModel
    """The Mesa model. Its `step` is this one's."""

    _steered: Collection[str] = ()
    _is_replayable = False
    """Whether, though units are steered, nothing but their offers comes from outside."""

    def __init__(
        self,
        scenario: Source,
        pricing: str | None = None,
        seed: int = 0,
        *,
        allow_code: bool = False,
    ) -> None:
        seed, loaded = checked_seed(seed), load_scenario(scenario)
        self.scenario = loaded if pricing is None else with_pricing(loaded, pricing)
        if not allow_code:
            _refuse_code(self.scenario)
        self.model = MarketModel(self.scenario, seed, self._steered)
        may_rerun = self._is_replayable or not self._steered
        self.model.clock.ledger.monitor = _Monitoring(self.scenario, seed, self.model, may_rerun)

    @property
    def interval(self) -> int:
        """The next interval to run."""
        return self.model.clock.interval

    @property
    def intervals(self) -> int:
        """How many the run has in all."""
        return self.scenario.timeline.intervals

    @property
    def done(self) -> bool:
        """Whether the last interval has run."""
        return self.model.clock.done

    def step(self) -> None:
        """Run one interval, with the day's opening before it and its scores after, where due."""
        self.model.step()

    def latest(self) -> dict[str, pd.DataFrame]:
        """The last interval's rows of each table that goes by interval."""
        return interval_tables(self.model.system, self.scenario.timeline, self._outcomes())

    def pyomo_model(self, *, with_past: bool = False) -> Any:
        """The last interval's window as a plain Pyomo model: LAD's, or with its past, PMP's.

        On a tree, it is the window of that interval's first node.
        """
        clearing = as_made(self._outcomes()[0].clearing)
        return plain_model(clearing.system, clearing.window(with_past))

    @warns
    def result(self) -> Result:
        """Run whatever is left, and return the result."""
        while not self.done:
            self.step()
        return self.model.clock.ledger.close(self.model.operator.clearer.notes)

    def _outcomes(self) -> list[Outcome]:
        if not self.model.walk.outcomes:
            raise RuntimeError("No interval has run yet: call step() first.")
        return self.model.walk.outcomes


class _Monitoring:
    """Makes each day's `monitor` table. Any truthful run that it needs keeps pace with the days."""

    def __init__(self, scenario: Scenario, seed: int, model: MarketModel, may_rerun: bool) -> None:
        self._scenario, self._seed, self._system = scenario, seed, model.system
        agents, asked = model.population.agents, scenario.settings.market.truthful_run
        self._untrue = {agent.name: agent.habits for agent in agents if agent.habits.offers}
        self._is_truthful = may_rerun and not self._untrue
        answers = any(habits.answers for habits in self._untrue.values())
        self._reruns = may_rerun and (answers if asked is None else asked)

    def __call__(self, day: Day, outcomes: Sequence[Outcome]) -> pd.DataFrame:
        scored = [outcome for outcome in outcomes if outcome.interval in day.scored]
        price = math.nan
        if self._is_truthful or self._reruns:
            price = self._monitor.mean_price(scored if self._is_truthful else self._rerun(day))
        return self._monitor.table(day.number, scored, price)

    @cached_property
    def _monitor(self) -> Monitor:
        return Monitor(self._scenario, self._system)

    @cached_property
    def _truthful(self) -> Simulation:
        """Each unit offers its cost, and self-schedules if it chose its own output before."""
        units = {
            name: {"strategy": "self_schedule" if habits.plans else "follow"}
            for name, habits in self._untrue.items()
        }
        scenario = load_scenario(self._scenario, {"agents": {"units": units}})
        truthful = Simulation(scenario, seed=self._seed, allow_code=True)
        truthful.model.clock.ledger.buffer = MemoryBuffer(only=())
        truthful.model.has_shadows = False
        return truthful

    def _rerun(self, day: Day) -> list[Outcome]:
        outcomes = []
        while self._truthful.interval < day.scored.stop:
            self._truthful.step()
            outcomes += [
                own for own in self._truthful.model.walk.outcomes if own.interval in day.scored
            ]
        return outcomes


def share_operation(simulations: Iterable[Simulation]) -> None:
    """Let runs of one scenario and seed, under different rules, share what prices cannot change."""
    groups: dict[int | None, list[MarketModel]] = {}
    for model in (simulation.model for simulation in simulations):
        groups.setdefault(model.operator.clearer.fan_paths, []).append(model)
    for models in groups.values():
        days: dict[int, SharedDay] = {}
        if len(models) > 1 and not any(model.population.reacts for model in models):
            for model in models:
                model.operator.day_cache = DayCache(days)


def _refuse_code(scenario: Scenario) -> None:
    findings = Findings()
    for key, name in named_code(scenario.settings, scenario.assets).items():
        if key in scenario.code_keys:
            remedy = "If you trust that code, pass --allow-code (in Python, allow_code=True)."
            place = key if " " in key else f"key {key}"
            findings.fault(f"{scenario.name}, {place}", f"it names code to run, {name}", remedy)
    findings.raise_if_any()
