"""The Mesa model. One step is one interval of the market, at each of its nodes."""

from typing import Any

import mesa

from ..agents.desk import Desk
from ..agents.planning import Planner
from ..agents.units import GeneratorAgent, StorageAgent
from ..market.operator import Operator, Outcome
from ..market.participants.base import ENERGY
from ..market.situation import Memory
from ..market.system import System
from ..scenarios.scenario import Scenario
from ..scenarios.streams import Stream, generator
from ..scenarios.timeline import Day
from .walk import Walk


class MarketModel(mesa.Model):
    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(rng=int(generator(seed, Stream.AGENTS).integers(2**63)))
        self.system = system = System(scenario, scenario.timeline.hours)
        self.operator = Operator(scenario, system, seed)
        self.walk = Walk(scenario.timeline.tree, system.initial_state)
        self.has_shadows = not self.operator.rule.sees_ahead
        self._penalty = scenario.settings.market.deviation_penalty
        units: list[Any] = [(GeneratorAgent, unit) for unit in system.generators.units]
        stores = [(StorageAgent, unit) for unit in system.stores.units]
        for index, (agent, unit) in enumerate([*units, *stores]):
            agent(self, system, index, unit, scenario.settings.agents.strategy)
        # Mesa 3.3 would keep every model alive in this table of counters.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def open_day(self, day: Day) -> None:
        self.operator.open_day(day, self.walk.memory)
        self._planner = Planner("agents' planning", self.system, self.operator.lookahead)

    def step(self) -> None:
        self.walk.advance(self._visit)

    def _visit(self, node: int, memory: Memory) -> Outcome:
        """Offer, clear, choose, meter."""
        offers = self.system.stage.cost.copy()
        self.agents.do("offer", offers)
        clearing = self.operator.clear(self.operator.situation(node, memory, offers))
        desk, chosen = Desk(clearing, self._planner, self._penalty), clearing.instructed.copy()
        self.agents.do("observe", desk)
        self.agents.do("choose", desk, chosen)
        outcome = self.operator.meter(clearing, chosen)
        output_mw = self.system.unit_supply_mw(chosen)[ENERGY]
        self.agents.do("meter", output_mw.tolist(), outcome.after.state.tolist())
        return outcome
