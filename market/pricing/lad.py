"""LAD (2.2): the duals of the look-ahead dispatch. It forgets what the past cost anyone."""

from functools import cached_property, partial

from ...scenarios.support.arrays import Array
from ..clearing.inputs import ClearingInputs, PricingProblem
from ..window import Shape, Wanted, Window
from .base import Rule


class Lad(Rule):
    """Look-ahead dispatch pricing."""

    def problem(self, now: ClearingInputs) -> PricingProblem:
        """Balance now and in each later interval of the window, on the forecast."""
        forecast = self.ties.nudged(now, now.conditions)
        return PricingProblem(now, now.ahead(forecast), partial(Shape.path, 0, len(forecast)))

    def price(self, now: ClearingInputs) -> Array:
        """The duals of the balances."""
        return self._window.solve(self.problem(now).problem).prices

    @cached_property
    def _window(self) -> Window:
        shape = Shape.path(0, self.market.lookahead)
        return Window("LAD pricing", self.system, shape, wanted=Wanted.PRICES)
