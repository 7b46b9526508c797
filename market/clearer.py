"""Clearing: dispatch, and then prices by the rule."""

from dataclasses import replace

import numpy as np

from ..scenarios.files.loading import check_window
from ..scenarios.scenario import Scenario
from ..scenarios.schema import Settings
from ..scenarios.support.arrays import Array
from ..scenarios.support.threads import side_by_side
from ..scenarios.timeline import Day
from .clearing.day_cache import DayCache
from .clearing.dispatch import Dispatcher
from .clearing.inputs import Clearing, ClearingInputs, Forecaster
from .pricing.choice import BUILT_IN, choose_rule, nothing_to_sample

_WORTH_A_THREAD = 1000
"""Columns of the dispatch window, from which it is solved while the price is."""


def window_settings(scenario: Scenario) -> Settings:
    """The scenario's settings, with the look-ahead and look-back no longer than its data."""
    settings, timeline = scenario.settings, scenario.timeline
    lengths = {
        "lookahead": min(settings.market.lookahead, timeline.horizon),
        "lookback": min(settings.market.lookback, timeline.intervals - 1),
    }
    return settings.model_copy(update={"market": settings.market.model_copy(update=lengths)})


def as_priced(now: ClearingInputs, settings: Settings) -> ClearingInputs:
    """An interval's inputs as the pricing rule sees them."""
    return now.with_fast_start_pricing() if settings.market.fast_start_pricing else now


class Clearer:
    """Clears intervals on LPs of its own, so a second one can try offers and disturb nothing."""

    def __init__(self, scenario: Scenario, forecaster: Forecaster) -> None:
        self._system, self._settings = forecaster.system, window_settings(scenario)
        settings, is_random = self._settings, forecaster.realisation.is_random
        self.notes: list[str] = []
        self.rule = choose_rule(scenario, self._system, is_random, self.notes)
        self.fan_paths = settings.spmp.paths if settings.market.dispatch == "slad" else None
        """How many paths dispatch plans on, if it samples any."""
        system = self._system
        is_large = system.stage.width * settings.market.lookahead >= _WORTH_A_THREAD
        self._overlaps = is_large and self.rule in BUILT_IN and not system.network.losses.size
        if self.fan_paths and not is_random:
            self.notes.append(nothing_to_sample("slad"))
            self.fan_paths = None
        if self.fan_paths and scenario.timeline.root != 0:
            check_window(scenario, self.fan_paths)

    def open_day(self, day: Day) -> None:
        """New LPs make the day start from a cold basis."""
        lookahead = self._settings.market.lookahead
        self._dispatcher = Dispatcher(self._system, lookahead, self.fan_paths)
        self._rule = self.rule(self._system, self._settings, day)
        # A clearing may be kept for long, so it holds a rule that never makes an LP.
        poser, settings = self.rule(self._system, self._settings, day), self._settings
        self._pose = lambda now: poser.problem(as_priced(now, settings))

    def clear(self, now: ClearingInputs, cache: DayCache | None = None) -> Clearing:
        """Dispatch, then price. Runs that differ only in their rule share dispatch by `cache`."""
        system, conditions = self._system, now.conditions
        now, instructed, (priced, prices) = self._solved(now, cache or DayCache())
        # Where no reserve is required none is traded, and zero is among its valid prices.
        asked = (
            np.ones_like(conditions.load_mw),
            conditions.reserve_up_mw,
            conditions.reserve_down_mw,
        )
        is_traded = np.hstack(asked)[: len(prices), : system.markets] > 0
        prices = np.where(is_traded, prices, 0.0)[:, system.traded_in]
        port_prices = prices[:, system.stage.port_market]
        if (premium := self._rule.premium(priced, prices)) is not None:
            port_prices[:, system.energy_ports[: premium.shape[1]]] += premium
        return Clearing(now, instructed, prices, port_prices, self._pose)

    def _solved(
        self, now: ClearingInputs, shared: DayCache
    ) -> tuple[ClearingInputs, Array, tuple[ClearingInputs, Array]]:
        """The inputs once they are dispatched, the instructions, and what `_priced` gives."""
        key = "dispatch", now.node

        def dispatch() -> tuple[Array, Array | None]:
            return shared.get(key, lambda: shared.solver(self._dispatcher).dispatch(now))

        if self._overlaps and not shared.has(key):
            dispatched, priced = side_by_side(dispatch, lambda: self._priced(now))
            return replace(now, instructed=dispatched[0]), dispatched[0], priced
        instructed, steps = dispatch()
        told = replace(now.with_loss_steps(steps), instructed=instructed)
        return told, instructed, self._priced(told)

    def _priced(self, now: ClearingInputs) -> tuple[ClearingInputs, Array]:
        """The inputs as the rule sees them, and its prices."""
        seen = as_priced(now, self._settings)
        return seen, self._rule.price(seen)
