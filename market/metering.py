"""Metering: reserve is activated against each zone's imbalance, and the interval is settled."""

from dataclasses import dataclass, replace

import numpy as np

from ..scenarios.scenario import Scenario
from ..scenarios.support.arrays import Array
from .clearing.balancing import Activation, Balancer
from .clearing.day_cache import DayCache
from .clearing.inputs import Cleared, Clearing, ClearingInputs, InitialConditions, first_row
from .participants.base import ENERGY
from .participants.end_value import EndValue
from .settlement.payments import Tariff
from .settlement.statement import Statement
from .system import System

_HISTORY_DAYS = 7


@dataclass(frozen=True)
class Outcome:
    """One node, from clearing to settlement. Power is in MW, and a surplus is positive."""

    clearing: Clearing
    metered: ClearingInputs
    """The clearing's inputs, with any outage that came after it."""
    chosen: Array
    """The columns as agents ran them, before activation."""
    deviation_mw: Array
    """By unit: output less instruction."""
    imbalance_mw: Array
    """By zone."""
    activation: Activation
    activation_mwh: Array
    """By participant: the energy that activation put into it."""
    cleared: Cleared
    statement: Statement
    after: InitialConditions
    clipped_mw: Array
    """By unit: what it chose beyond its limits."""

    @property
    def system(self) -> System:
        """The participants."""
        return self.clearing.system

    @property
    def node(self) -> int:
        """Its place in the scenario's tree."""
        return self.clearing.node

    @property
    def interval(self) -> int:
        """The interval that was metered."""
        return self.clearing.interval

    @property
    def end_value(self) -> EndValue:
        """The true worth of each participant's state as this interval ends."""
        return self.metered.forecasts.schedule.end_value(self.system, self.interval)


class Meter:
    """Closes intervals: activation, the state that follows, and the accounts."""

    def __init__(self, scenario: Scenario, system: System) -> None:
        self._system, self.tariff, settings = system, Tariff(scenario, system), scenario.settings
        self._lookback = min(settings.market.lookback, scenario.timeline.intervals - 1)
        self._covers_offers = settings.market.make_whole_basis == "offer"
        is_sized = settings.reserves.sizing == "daily"
        self._remembered = _HISTORY_DAYS * round(24 / system.hours) * is_sized
        self._supply = (system.port_to_market @ system.stage.supply).tocsr()

    def open_day(self) -> None:
        """A new LP makes the day start from a cold basis."""
        self.balancer = Balancer(self._system)

    def meter(
        self, clearing: Clearing, chosen: Array, clipped_mw: Array, cache: DayCache | None = None
    ) -> Outcome:
        """Activate reserve against each zone's imbalance, and meter the interval.

        Imbalance is output less instruction, plus noise. `chosen` has a value for each column. A
        generator that trips now produces nothing, and holds no reserve.
        """
        system, now = self._system, clearing.inputs
        if tripped := now.forecasts.outages.tripped(now.node):
            chosen = np.where(np.isin(system.stage.column_owner, tripped), 0.0, chosen)
        change = chosen - clearing.instructed
        deviation_mw = system.unit_supply_mw(change)[ENERGY]
        by_zone_mw = np.bincount(system.unit_zone, deviation_mw, len(system.zones))
        imbalance_mw = by_zone_mw + now.forecasts.realisation.noise_mw(now.interval)
        shared = cache or DayCache()
        activation = shared.get(
            ("activation", now.node),
            lambda: shared.solver(self.balancer).activate(now, chosen, imbalance_mw),
        )
        how = deviation_mw, self._supply @ change, imbalance_mw, activation, clipped_mw
        return self.record(clearing, chosen, *how)

    def record(
        self,
        clearing: Clearing,
        chosen: Array,
        deviation_mw: Array,
        surplus_mw: Array,
        imbalance_mw: Array,
        activation: Activation,
        clipped_mw: Array,
    ) -> Outcome:
        """Settle a node, and say what its children start from. `surplus_mw` is by market."""
        system, now = self._system, clearing.inputs.as_metered()
        moved_mwh = system.stores.activation_mwh(activation.unit_mw[system.store_slice])
        state, moved_mwh = system.state_after(chosen, moved_mwh)
        cleared = as_cleared(now, chosen, moved_mwh, clearing.prices[0], clearing.port_prices[0])
        entries = self.tariff.entries(clearing, chosen, surplus_mw, activation)
        statement = Statement.of(
            clearing, chosen, entries, moved_mwh, covers_offers=self._covers_offers
        )
        status, commitment = now.initial.status, now.forecasts.schedule.commitment
        if status and commitment:
            before, fleet = status, commitment.fleet
            status = fleet.after(before, now.conditions.series["on"][0], state)
            statement = statement.with_commitment(fleet.fixed_costs(before, status))
        past = (*now.past, cleared)[-self._lookback :] if self._lookback else ()
        history = now.initial.history
        if self._remembered:
            by_zone_mw = np.bincount(system.unit_zone, deviation_mw, len(system.zones))
            history = (*history, (by_zone_mw, system.flows_mw(chosen)))[-self._remembered :]
        available_mw = now.conditions.available_mw[0]
        after = replace(
            now.initial,
            state=state,
            available_mw=available_mw,
            past=past,
            history=history,
            status=status,
        )
        metered = chosen, deviation_mw, imbalance_mw, activation, moved_mwh
        return Outcome(clearing, now, *metered, cleared, statement, after, clipped_mw)


def as_cleared(
    now: ClearingInputs, chosen: Array, activation_mwh: Array, prices: Array, port_prices: Array
) -> Cleared:
    """A metered interval, as later problems see it. `prices` are by market.

    With hindsight, a line that would be paid to burn energy stays on the loss step it was on.
    """
    system, network, conditions = now.system, now.system.network, now.conditions
    data, true_data = now.data[0], now.true_data[0]
    if activation_mwh.any():
        moved = np.tile(activation_mwh[system.store_slice], (len(now.data), 1))
        conditions = replace(conditions, activation_mwh=moved)
        data = true_data = system.data(conditions)[0]
        if conditions.declared:
            true_data = system.data(replace(conditions, declared=None))[0]
    if network.losses.size and (is_paid := network.loss_prices(prices) < 0).any():
        held = np.nan if conditions.loss_steps is None else conditions.loss_steps
        steps = np.where(is_paid, network.losses.steps_at(system.flows_mw(chosen)), held)
        true_data = system.data(replace(conditions, declared=None, loss_steps=steps))[0]
    return Cleared(now.state, data, now.offers, port_prices, true_data, first_row(now.true_cost))
