"""SLAD (2.14): the duals of a dispatch that balances at every node of a tree.

On the scenario's tree, one solve prices all of it. On a path, each interval is priced as the root
of a fan of sampled paths.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...scenarios.support.arrays import Array
from ...scenarios.timeline import Timeline
from ...scenarios.tree import MOST_NODES, Tree
from ..clearing.inputs import ClearingInputs, PricingProblem
from ..window import Shape, Wanted, Windows
from .base import Rule


class Slad(Rule):
    """Stochastic look-ahead dispatch pricing."""

    _whole: tuple[int, Tree, Array] | None = None
    """The node that it was solved from, the tree below that, and the prices by node."""

    def problem(self, now: ClearingInputs) -> PricingProblem:
        """Balance at every node: of the whole tree below, or of a fan over the window."""
        return self._posed(now)[1]

    def origin(self, timeline: Timeline, node: int) -> int:
        """On a tree, its first node of the day. That is on the trunk, above all others."""
        if timeline.root is None or node < timeline.root:
            return node
        return max(timeline.root, timeline.tree.during(self.day.intervals).start)

    def price(self, now: ClearingInputs) -> Array:
        """Each interval's expected dual."""
        if not now.forecasts.is_on_tree:
            fan, prices = self._solve(now)
            return fan.mean(prices)
        self._whole = self._whole or (now.node, *self._solve(now))
        first, tree, prices = self._whole
        window = tree.below(now.node - first, self.market.lookahead)
        return tree.part(window).mean(prices[window])

    def _posed(self, now: ClearingInputs) -> tuple[Tree, PricingProblem]:
        forecasts = now.forecasts
        count = MOST_NODES if forecasts.is_on_tree else self.market.lookahead
        tree, conditions = forecasts.branching(count, self.settings.spmp.paths)
        problem = now.ahead(self.ties.nudged(now, conditions), forecasts.cost(conditions))
        problem = replace(problem, end_value=forecasts.end_value(count))
        return tree, PricingProblem(now, problem, partial(Shape.tree, tree, np.arange(len(tree))))

    def _solve(self, now: ClearingInputs) -> tuple[Tree, Array]:
        tree, posed = self._posed(now)
        return tree, self._windows.of(posed.shape).solve(posed.problem).prices

    @cached_property
    def _windows(self) -> Windows:
        return Windows("SLAD pricing", self.system, Wanted.PRICES)
