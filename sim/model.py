"""The Mesa model. One step is one interval of the market, at each of its nodes."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from ..agents.offers import Offer
from ..agents.population import Population, branched
from ..agents.shadow import Shadows
from ..agents.trading import AgentState, TradingInterval
from ..agents.units import readings_of
from ..market.clearing.day_cache import DayCache
from ..market.clearing.inputs import InitialConditions
from ..market.clearing.offers import Offers
from ..market.metering import Outcome
from ..market.operator import Operator
from ..market.system import System
from ..scenarios.scenario import Scenario
from ..scenarios.support.arrays import Array
from ..scenarios.support.plain_data import decode, encode
from ..scenarios.timeline import Day
from ..scenarios.uncertainty.streams import Stream, generator
from .clock import Clock
from .interval import IntervalStep, State
from .snapshot import restore, snapshot
from .walk import Walk


class MarketModel(mesa.Model):
    """`step` lets the SimPy clock run for an interval, and the clock calls the phases below."""

    def __init__(self, scenario: Scenario, seed: int, steered: Collection[str] = ()) -> None:
        super().__init__(rng=int(generator(seed, Stream.AGENTS).integers(2**63)))
        self.population = population = Population(scenario, seed, steered)
        self.system = System(scenario, scenario.timeline.hours, offer_steps=population.offer_steps)
        self.operator = Operator(scenario, self.system, seed)
        self._tree = scenario.timeline.tree
        self._children = np.bincount(self._tree.parent + 1)
        self.walk = Walk(self._tree, self.system.initial_state)
        population.enter(self, self.operator.forecaster)
        self.owners = AgentSet(population.owners, random=self.random)
        """The owners' agents, by name. `agents` holds the units' alone."""
        # Mesa 3.3 would keep every model alive in this table of counters.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        offering = self.agents.select(lambda a: a.habits.offers or a.name in steered)
        choosing = self.agents.select(lambda a: a.habits.plans or a.name in steered)
        self.phases = IntervalStep(
            scenario, self.operator, population, offering, choosing, self.owners
        )
        self.scheduler = self.operator.scheduler
        self.agent_states: dict[int, AgentState] = {}
        """After each node of the latest interval."""
        self._pending: TradingInterval | None = None
        self._readings: Array | None = None
        self.given_mw: Mapping[str, float] = {}
        self.has_shadows = scenario.settings.agents.shadows
        """Without them, a run is quicker and has no `self_schedule_gain`."""
        self.clock = Clock(scenario, self, seed)
        # Once a step has raised, Mesa 3.5 schedules no more, and its `step` silently does nothing.
        self._mesa_step = self.step
        self.step = self._checked_step  # type: ignore[method-assign]

    @property
    def interval(self) -> int:
        """The next interval to run."""
        return self.clock.interval

    @property
    def day_cache(self) -> DayCache:
        """The work that this run shares with others under different rules."""
        return self.operator.day_cache

    @property
    def state(self) -> State:
        """What the next interval starts from, while the tree has not branched."""
        (agents,) = self.agent_states.values()
        return State(self.walk.memory, agents)

    def step(self) -> None:
        """Run one interval."""
        self.clock.tick()
        self.running = not self.clock.done

    def _checked_step(self) -> None:
        self.clock.check_running()
        self._mesa_step()

    def snapshot(self) -> dict[str, Any]:
        """All that the next day starts from, as JSON, once a day has ended."""
        if self.clock.done:
            return {"interval": self.interval}
        (node,) = self.agent_states
        offers = encode({unit: vars(own) for unit, own in self.state.agents.offers.items()})
        own = {"interval": self.interval, "offers": offers, "room": self.population.layouts.room}
        return own | snapshot(node, self.state, self.population.agents)

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from a snapshot."""
        self.clock.start_at(saved["interval"])
        self.running = not self.clock.done
        if self.running:
            fresh = State(self.walk.memory, self.population.first_state())
            node, state = restore(saved, fresh, self.system)
            self.walk.resume(saved["interval"], node, state.market)
            self.population.layouts.make_room(saved.get("room", {}))
            offers = {u: Offer(**own) for u, own in (decode(saved.get("offers")) or {}).items()}
            self.agent_states = {node: replace(state.agents, offers=offers)}

    def readings(self) -> Array | None:
        """What each unit's agent shows of the latest interval, if one has run."""
        if self._readings is None and (outcomes := self.walk.outcomes):
            by_node = [readings_of(o, self.agent_states[o.node].last_profit) for o in outcomes]
            chance = self._tree.probability[[outcome.node for outcome in outcomes]]
            self._readings = np.average(by_node, axis=0, weights=chance)
        return self._readings

    def open_day(self, day: Day) -> Shadows | None:
        """Make the day's LPs. Shadows need advisory prices that were known at the time."""
        self.operator.open_day(day)
        self.phases.open_day()
        self.agent_states = self.agent_states or {-1: self.population.first_state()}
        self.agent_states = dict.fromkeys(self.agent_states, self.state.on_a_new_day().agents)
        has_shadows = self.has_shadows and not self.operator.clearer.rule.sees_ahead
        return self.population.shadows() if has_shadows else None

    def schedule(self, day: Day, interval: int) -> None:
        """Put a new schedule into the market's state."""

        def offers(initial: InitialConditions) -> Offers | None:
            return self.phases.auction_offers(interval, State(initial, self.state.agents))

        self.walk.revise(partial(self.operator.schedule, day, interval, offers=offers))

    def run_interval(self, shadows: Shadows | None) -> None:
        """Take the interval's step at each of its nodes."""
        before = list(self.agent_states)
        self.walk.advance(self._visit)
        for node in before:
            del self.agent_states[node]
        self._readings, self.given_mw = None, {}
        if shadows:
            for outcome in self.walk.outcomes:
                known = self.agent_states[outcome.node].published
                shadows.step(outcome, self._tree.parent[outcome.node], known)

    def next_trading(self) -> TradingInterval:
        """On a path: the next interval, opened for those who decide from outside."""
        self.clock.open()
        self._pending = self._pending or self._open(self.interval, self.walk.memory)
        return self._pending

    def reopen(self) -> None:
        """What is known of the next interval has changed, unless it has cleared already."""
        if self._pending and not self._pending.clearing:
            self._pending = None

    def _open(self, node: int, memory: InitialConditions) -> TradingInterval:
        parent = self._tree.parent[node]
        before = self.agent_states[parent]
        before = branched(before) if self._children[parent + 1] > 1 else before
        return self.phases.open(node, State(memory, before))

    def _visit(self, node: int, memory: InitialConditions) -> Outcome:
        trading, self._pending = self._pending or self._open(node, memory), None
        outcome, state = self.phases.deliver(trading, self.given_mw)
        self.agent_states[node] = state.agents
        return outcome
