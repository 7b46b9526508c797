"""The Mesa model. One step is one interval of the market."""

from typing import Any

import mesa

from ..agents.desk import Desk
from ..agents.planning import Planner
from ..agents.units import GeneratorAgent, StorageAgent
from ..market.operator import Operator, Outcome
from ..market.participants.base import ENERGY
from ..market.system import System
from ..scenarios.scenario import Scenario
from ..scenarios.streams import Stream, generator
from ..scenarios.timeline import Day


class MarketModel(mesa.Model):
    outcome: Outcome
    """Of the latest step."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(rng=int(generator(seed, Stream.AGENTS).integers(2**63)))
        self.system = system = System(scenario, scenario.timeline.hours)
        self.operator = Operator(scenario, system, seed)
        self.interval = 0
        self._penalty = scenario.settings.market.deviation_penalty
        units: list[Any] = [(GeneratorAgent, unit) for unit in system.generators.units]
        stores = [(StorageAgent, unit) for unit in system.stores.units]
        for index, (agent, unit) in enumerate([*units, *stores]):
            agent(self, system, index, unit, scenario.settings.agents.strategy)
        # Mesa 3.3 would keep every model alive in this table of counters.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def open_day(self, day: Day) -> None:
        self.operator.open_day(day)
        self._planner = Planner("agents' planning", self.system, self.operator.lookahead)

    def step(self) -> None:
        """Offer, clear, choose, meter."""
        offers = self.system.stage.cost.copy()
        self.agents.do("offer", offers)
        clearing = self.operator.clear(self.interval, offers)
        desk, chosen = Desk(clearing, self._planner, self._penalty), clearing.instructed.copy()
        self.agents.do("observe", desk)
        self.agents.do("choose", desk, chosen)
        self.outcome = self.operator.meter(self.interval, clearing, chosen)
        output_mw = self.system.unit_supply_mw(chosen)[ENERGY]
        self.agents.do("meter", output_mw.tolist(), self.outcome.state_after.tolist())
        self.interval += 1
