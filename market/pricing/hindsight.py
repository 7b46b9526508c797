"""The duals of one solve over each scored day, on its realised load and wind.

Warm-up and cool-down each get a solve of their own, and so does the rest of a day once the
commitment of fast-start units has changed.
"""

from dataclasses import replace
from functools import partial

from ...scenarios.support.arrays import Array
from ...scenarios.timeline import Timeline
from ..clearing.inputs import ClearingInputs, PricingProblem
from ..window import Shape, Wanted, Window
from .base import Rule


class Hindsight(Rule):
    """Perfect-foresight pricing, a benchmark."""

    sees_ahead = True
    _priced = range(0)
    _commitment: object = None
    _prices: Array

    def problem(self, now: ClearingInputs) -> PricingProblem:
        """Balance every interval to the end of the span, as it will happen."""
        count, forecasts = self._span(now.interval).stop - now.interval, now.forecasts
        conditions = forecasts.realised(count)
        problem = now.ahead(self.ties.nudged(now, conditions), forecasts.cost(conditions))
        problem = replace(problem, end_value=forecasts.end_value(count))
        return PricingProblem(now, problem, partial(Shape.path, 0, count))

    def origin(self, timeline: Timeline, node: int) -> int:
        """The first interval of the span."""
        return self._span(node).start

    def price(self, now: ClearingInputs) -> Array:
        """The window's part of the span's duals."""
        commitment = now.forecasts.schedule.commitment
        if now.interval not in self._priced or commitment is not self._commitment:
            self._commitment = commitment
            posed = self.problem(now)
            window = Window("hindsight pricing", self.system, posed.shape, wanted=Wanted.PRICES)
            self._prices = window.solve(posed.problem).prices
            self._priced = range(now.interval, now.interval + len(self._prices))
        return self._prices[now.interval - self._priced.start :][: len(now.data)]

    def _span(self, interval: int) -> range:
        day, scored = self.day.intervals, self.day.scored
        edges = [e for e in (scored.start, scored.stop) if e in day] + [day.start, day.stop]
        return range(max(e for e in edges if e <= interval), min(e for e in edges if e > interval))
