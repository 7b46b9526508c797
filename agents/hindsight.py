"""What could have been done over a span, had more been known at its start."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..market.clearing.inputs import Cleared
from ..market.participants.end_value import EndValue
from ..market.system import System
from ..market.window import PRICED, Problem, Shape, Wanted, Window
from ..scenarios.support.arrays import Array
from ..scenarios.tree import Tree

_ROUNDING_MWH = 1e-7
_COLUMNS_AT_ONCE = 10_000


class Hindsight:
    """For paths of up to `longest` intervals. Each answer is the columns by interval."""

    def __init__(self, system: System, longest: int, end_value: EndValue) -> None:
        self._system, self._end_value = system, end_value
        if not system.stage.is_linked.any():  # with no ramp and no store, a span comes apart
            longest = min(longest, 1 + _COLUMNS_AT_ONCE // system.stage.width)
        self._longest = longest
        self._own = Window("hindsight profit", system, Shape.path(longest, 0))
        self._joint = Window("hindsight cost", system, Shape.path(0, longest), wanted=Wanted.SUPPLY)

    def best_response(self, span: Sequence[Cleared], closing: Array | None = None) -> Array:
        """Each participant's own most profit at the cleared prices: (2.4), (2.12).

        With a `closing` state, each store must end at its level there.
        """
        if len(span) > self._longest:
            return np.vstack([self.best_response(span[part]) for part in self._parts(span)])
        vectors = self._own.vectors(own_problem(span, span[0].state, self._end_value))
        if closing is not None:
            last = vectors.nodes[-1], self._system.stores.level_columns
            level_mwh = closing[self._system.store_slice]
            vectors.lower[last] = np.maximum(vectors.lower[last], level_mwh - _ROUNDING_MWH)
            vectors.upper[last] = np.minimum(vectors.upper[last], level_mwh + _ROUNDING_MWH)
        return self._own.solve_vectors(vectors).values

    def least_cost(self, span: Sequence[Cleared], chosen: Array, net_supply_mw: Array) -> Array:
        """The cheapest way to give the same net supply as `chosen` in every market."""
        if len(span) > self._longest:
            parts = ((span[k], chosen[k], net_supply_mw[k]) for k in self._parts(span))
            return np.vstack([self.least_cost(*part) for part in parts])
        problem = own_problem(span, span[0].state, self._end_value)
        problem = replace(problem, prices=None, net_supply_mw=net_supply_mw)
        vectors = self._joint.vectors(problem)
        self._joint.expect(vectors, chosen)
        return self._joint.solve_vectors(vectors).values

    def _parts(self, span: Sequence[Cleared]) -> list[slice]:
        return [slice(k, k + self._longest) for k in range(0, len(span), self._longest)]


def best_policy(system: System, tree: Tree, nodes: Sequence[Cleared], end_value: EndValue) -> Array:
    """Each participant's own most expected profit (2.10), as columns by node.

    It knows the tree and its prices, but at each node not which branch will follow.
    """
    states = np.array([node.state for node in nodes])[tree.parent < 0]
    problem = own_problem(nodes, states, end_value)
    shape = Shape.tree(tree, np.full(len(tree), PRICED))
    return Window("ex-ante profit", system, shape).solve(problem).values


def own_problem(span: Sequence[Cleared], state: Array, end_value: EndValue) -> Problem:
    """Everyone's own problem over these intervals, at true costs and limits and cleared prices."""
    rows = ((cleared.true_data, cleared.true_cost, cleared.prices) for cleared in span)
    data, cost, prices = map(np.array, zip(*rows, strict=True))
    return Problem(state, data, cost, end_value, prices)
