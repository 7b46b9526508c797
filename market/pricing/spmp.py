"""SPMP: PMP on each path that may follow, with one price for the paths that share a node.

On sampled paths (2.24), the price maximises the mean of PMP's optimum with now priced, not
balanced. That is the dual of one LP: a PMP window for each path, in which now balances on average
over the paths. On a tree (2.23), every node balances on average over the paths through it.
"""

from functools import cached_property, partial

import numpy as np

from ...scenarios.support.arrays import Array
from ...scenarios.tree import Tree
from ..clearing.inputs import ClearingInputs, PricingProblem
from ..window import Shape, Wanted, Windows
from .base import Rule


class Spmp(Rule):
    """Stochastic price-preserving multi-interval pricing."""

    def problem(self, now: ClearingInputs) -> PricingProblem:
        """A PMP window for each path, sampled or of the tree."""
        if now.forecasts.is_on_tree:
            return self._on_tree(now)[1]
        paths, count = self.settings.spmp.paths, len(now.data)
        data = self.ties.nudged(now, now.forecasts.sampled(count, paths))
        shape = partial(Shape.path, len(now.past), count, paths)
        return PricingProblem(now, now.with_past(data), shape)

    def price(self, now: ClearingInputs) -> Array:
        """Each interval's expected dual."""
        if now.forecasts.is_on_tree:
            tree, posed = self._on_tree(now)
            prices = np.empty((len(tree), self.system.markets))
            solution = self._windows.of(posed.shape).solve(posed.problem)
            prices[np.concatenate(tree.paths())] = solution.prices
            return tree.mean(prices)
        paths = self.settings.spmp.paths
        window = self._windows.of(Shape.path(self.market.lookback, self.market.lookahead, paths))
        prices = window.solve(self.problem(now).problem).prices
        return prices.reshape(paths, -1, self.system.markets).mean(axis=0)

    def _on_tree(self, now: ClearingInputs) -> tuple[Tree, PricingProblem]:
        tree, conditions = now.forecasts.branching(self.market.lookahead, 0)
        nodes, cost = np.concatenate(tree.paths()), now.forecasts.cost(conditions)
        data = self.ties.nudged(now, conditions)[nodes]
        problem = now.with_past(data, len(tree.leaves), cost if cost.ndim == 1 else cost[nodes])
        return tree, PricingProblem(now, problem, partial(Shape.paths_of, tree, len(now.past)))

    @cached_property
    def _windows(self) -> Windows:
        return Windows("SPMP pricing", self.system, Wanted.PRICES)
