"""PMP (2.3): LAD behind a past in which everyone may act again, at the prices that cleared."""

from dataclasses import replace
from functools import cached_property, partial

from ...scenarios.support.arrays import Array
from ..clearing.inputs import ClearingInputs, PricingProblem
from ..window import Shape, Wanted, Window
from .base import Rule


class Pmp(Rule):
    """Price-preserving multi-interval pricing."""

    def problem(self, now: ClearingInputs) -> PricingProblem:
        """The look-back is priced as it cleared, and the window is balanced on the forecast."""
        forecast = self.ties.nudged(now, now.conditions)
        shape = partial(Shape.path, len(now.past), len(forecast))
        return PricingProblem(now, now.with_past(forecast), shape)

    def price(self, now: ClearingInputs) -> Array:
        """The duals of the balances."""
        return self._window.solve(self.problem(now).problem).prices

    @cached_property
    def _window(self) -> Window:
        shape = Shape.path(self.market.lookback, self.market.lookahead)
        return Window("PMP pricing", self.system, shape, wanted=Wanted.PRICES)


class PmpWithForesight(Pmp):
    """PMP, shown the realised future in place of the forecast."""

    sees_ahead = True

    def problem(self, now: ClearingInputs) -> PricingProblem:
        """PMP's, on what will happen."""
        return super().problem(replace(now, conditions=now.forecasts.realised(len(now.data))))
