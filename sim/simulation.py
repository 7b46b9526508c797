"""One run, as a user steps through it."""

from typing import Any

import pandas as pd

from ..analysis.result import Result
from ..analysis.tables import interval_tables
from ..market.operator import Outcome
from ..market.plain import plain_model
from ..scenarios.faults import refusal
from ..scenarios.loading import Source, load_scenario
from ..scenarios.scenario import Scenario, with_pricing
from ..scenarios.streams import checked_seed
from .clock import Clock
from .model import MarketModel


class Simulation:
    """A run that is advanced one interval at a time. On a tree, that is every node in it.

    `pricing` overrides the scenario's rule. The seed fixes the weather, whatever the rule.
    Code that the scenario's file names runs only with `allow_code`.
    """

    scenario: Scenario
    _model: MarketModel
    _clock: Clock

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
        if self.scenario.code_keys and not allow_code:
            problem = f"it names code to run, {self.scenario.settings.market.pricing}"
            remedy = "If you trust that code, pass --allow-code (in Python, allow_code=True)."
            raise refusal(f"{self.scenario.name}, key market.pricing", problem, remedy)
        self._model = MarketModel(self.scenario, seed)
        self._clock = Clock(self.scenario, self._model, seed)

    @property
    def interval(self) -> int:
        """The next interval to run."""
        return self._clock.interval

    @property
    def intervals(self) -> int:
        return self.scenario.timeline.intervals

    @property
    def done(self) -> bool:
        return self._clock.done

    def step(self) -> None:
        """Run one interval, with the day's opening before it and its scores after, where due."""
        self._clock.tick()

    def latest(self) -> dict[str, pd.DataFrame]:
        """The last interval's rows of each table that goes by interval."""
        return interval_tables(self._model.system, self.scenario.timeline, self._outcomes())

    def pyomo_model(self, *, with_past: bool = False) -> Any:
        """The last interval's window as a plain Pyomo model: LAD's, or with its past, PMP's.

        On a tree, it is the window of that interval's first node.
        """
        now = self._outcomes()[0].clearing.situation
        return plain_model(now.system, now.window(with_past))

    def result(self) -> Result:
        """Run whatever is left, and return the result."""
        while not self.done:
            self.step()
        return self._clock.ledger.close(self._model.operator.notes)

    def _outcomes(self) -> list[Outcome]:
        if not self._model.walk.outcomes:
            raise RuntimeError("No interval has run yet: call step() first.")
        return self._model.walk.outcomes
