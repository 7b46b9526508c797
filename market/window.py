"""Tiles the compiled interval over a tree of intervals, and keeps the LP alive.

Every problem of the market is this one LP. An interval is either balanced (supply meets demand,
and the duals are prices) or priced (no balance, and supply earns a given price).
The objective is in $ an hour, so that duals are $/MWh at any step length.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..scenarios.support.arrays import Array
from ..scenarios.tree import Tree
from .grouping import groups_of
from .lp import LinearProgram, Optimum
from .participants.end_value import EndValue
from .sifting import Groups, Sifted, SiftedProgram, program_for
from .system import System

PRICED = -1


class Wanted(Enum):
    """What will be read from a window's solutions. The less that is, the smaller its LP."""

    OPTIMUM = auto()
    """Any value or dual."""
    SUPPLY = auto()
    """What each participant supplies and holds. Flow has no friction, and is one signed column."""
    PRICES = auto()
    """Only the prices, on which the past of a participant without a state has no bearing."""


@dataclass(frozen=True)
class Shape:
    """A forest of intervals. Each array has an entry for each node, and parents come first."""

    parent: Array
    """-1 at a root."""
    offset: Array
    """Intervals from now."""
    pool: Array
    """Nodes of one pool balance on their weighted average, and share a price. PRICED is none."""
    weight: Array
    """In proportion to probability."""

    @classmethod
    def path(cls, priced: int, balanced: int, paths: int = 1) -> "Shape":
        """Copies of a priced past and a balanced future, which balance together only now."""
        length = priced + balanced
        node = np.arange(paths * length)
        offset = node % length - priced
        own_pool = node // length * (balanced - 1) + offset
        pool = np.select([offset < 0, offset == 0], [PRICED, 0], own_pool)
        return cls(np.where(node % length, node - 1, -1), offset, pool, np.ones(len(node)))

    @classmethod
    def tree(cls, tree: Tree, pool: Array) -> "Shape":
        """One decision at each node."""
        return cls(tree.parent, tree.interval - tree.interval[0], pool, _scaled(tree.probability))

    @classmethod
    def paths_of(cls, tree: Tree, priced: int) -> "Shape":
        """A priced past for each of a tree's paths, and then the paths, pooled node by node."""
        paths, weight = tree.paths(), _scaled(tree.probability[tree.leaves])
        past, nodes = np.arange(len(paths) * priced), np.concatenate(paths)
        offset = np.concatenate(
            [np.tile(np.arange(-priced, 0), len(paths)), tree.interval[nodes] - tree.interval[0]]
        )
        parent = np.arange(len(offset)) - 1
        parent[offset == 0] = priced * np.arange(1, len(paths) + 1) - 1
        parent[offset == -priced] = -1
        pool = np.concatenate([np.full(len(past), PRICED), nodes])
        weights = [weight.repeat(priced), weight.repeat([len(path) for path in paths])]
        return cls(parent, offset, pool, np.concatenate(weights))

    def fits(self, other: "Shape") -> bool:
        """Whether one LP serves both."""
        return (
            np.array_equal(self.parent, other.parent)
            and np.array_equal(self.pool, other.pool)
            and np.allclose(self.weight, other.weight, rtol=1e-12, atol=0)
        )


@dataclass(frozen=True)
class Problem:
    """The vectors of one solve. Arrays are by interval, and may lead with an axis of paths.

    A problem may be shorter than a window of paths at either end; the spare nodes are switched
    off. On any other shape, arrays have a row for every node.
    """

    state: Array
    """Of each participant, before the first interval: one row for all roots, or a row for each."""
    data: Array
    cost: Array
    """Of each column, in $/MWh: one row for all intervals, or a row for each."""
    end_value: EndValue | Array
    """Of each participant's state after the last interval. An array is a linear one, in $/MWh."""
    prices: Array | None = None
    """Of each port in the priced intervals, which come first."""
    net_supply_mw: Array | None = None
    """What each balanced market must net to, where that is not zero."""


@dataclass(frozen=True)
class Vectors:
    """A problem as HiGHS will see it, with a row for each node. It may be edited before solving."""

    nodes: Array
    cost: Array
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array
    balance: Array


class Solution:
    """The optimum, with a row for each of the problem's nodes."""

    def __init__(self, window: "Window", vectors: Vectors, optimum: Optimum | Sifted) -> None:
        self._window, self._vectors, self._optimum = window, vectors, optimum
        self.objective = optimum.objective

    @cached_property
    def values(self) -> Array:
        """The columns."""
        at = self._vectors
        values = self._optimum.values[: at.cost.size].reshape(at.cost.shape)
        return np.clip(values, at.lower, at.upper)[at.nodes] + 0.0

    @property
    def first(self) -> Array:
        """The first row of `values`, for less work."""
        at, node = self._vectors, self._vectors.nodes[0]
        values = self._optimum.some_values(node * at.cost.shape[1], at.cost.shape[1])
        return np.minimum(np.maximum(values, at.lower[node]), at.upper[node]) + 0.0

    @cached_property
    def prices(self) -> Array:
        """In $/MWh, for the balanced nodes only."""
        at, window = self._vectors, self._window
        duals = self._optimum.some_duals(at.row_lower.size, at.balance.size)
        pools = window.shape.pool[at.nodes]
        prices = duals.reshape(at.balance.shape) / window.pool_weight[:, None]
        return prices[pools[pools != PRICED]] + 0.0

    @property
    def row_duals(self) -> Array:
        """Of each node's physics."""
        at = self._vectors
        return self._optimum.duals[: at.row_lower.size].reshape(at.row_lower.shape)[at.nodes]


class Window:
    """A live LP of one shape.

    Each row of `tracked` is a quantity of the first node whose distance from a target has a cost.
    A large window is sifted, unless `sift` is false because that could break its ties another way.
    """

    def __init__(
        self,
        name: str,
        system: System,
        shape: Shape,
        *,
        tracked: Any = None,
        sift: bool = True,
        wanted: Wanted = Wanted.OPTIMUM,
    ) -> None:
        self.system, self.shape = system, shape
        self._name, self._tracked, self._wanted = name, tracked, wanted
        self._sift = sift and tracked is None
        self._is_signed = wanted in (Wanted.SUPPLY, Wanted.PRICES)
        stage, nodes = system.stage, len(shape.parent)
        balanced = np.flatnonzero(shape.pool != PRICED)
        pools = shape.pool[balanced]
        self.pool_weight = np.zeros(shape.pool.max() + 1)
        np.maximum.at(self.pool_weight, pools, shape.weight[balanced])
        share = shape.weight[balanced] / self.pool_weight[pools]
        self._pooling = sparse.csr_array((share, (pools, balanced)), (len(self.pool_weight), nodes))
        self._market_data = system.port_to_market @ stage.supply_from_data
        self._port_columns = stage.supply.T.tocsr()
        self._layouts: dict[tuple[int, int], tuple[Array, Array, Array]] = {}

    @cached_property
    def matrix(self) -> Any:
        """The rows are each node's physics, then each pool's balance, then what is tracked."""
        system, stage, shape, tracked = self.system, self.system.stage, self.shape, self._tracked
        nodes = len(shape.parent)
        children = np.flatnonzero(shape.parent >= 0)
        links = (np.ones(len(children)), (children, shape.parent[children]))
        physics = _tile(sparse.eye_array(nodes), stage.matrix)
        physics += _tile(sparse.csr_array(links, (nodes, nodes)), stage.on_before @ stage.state)
        matrix = sparse.vstack(
            [physics, _tile(self._pooling, system.port_to_market @ stage.supply)]
        )
        if tracked is not None:
            gap = sparse.eye_array(tracked.shape[0])
            first = _tile(sparse.eye_array(1, nodes), tracked)
            matrix = sparse.block_array([[matrix, None, None], [first, gap, -gap]])
        return sparse.csr_array(matrix)

    @cached_property
    def _program(self) -> LinearProgram | SiftedProgram:
        if not self._sift:
            return LinearProgram(self._name, self.matrix)
        is_read = np.full(len(self.shape.parent), self._wanted is not Wanted.PRICES)
        return program_for(self._name, self.matrix, lambda: self.groups(is_read))

    def groups(self, is_read: Array) -> Groups:
        """For sifting. `is_read` says of each node whether anyone will read its values."""
        return groups_of(self.system, self.shape.pool, is_read, is_signed=self._is_signed)

    def solve(self, problem: Problem) -> Solution:
        """Solve a problem of this shape, from the last basis."""
        return self.solve_vectors(self.vectors(problem))

    def vectors(self, problem: Problem) -> Vectors:
        """The problem's costs and bounds, node by node."""
        stage, shape = self.system.stage, self.shape
        count, width = len(shape.parent), stage.width
        priced = 0 if problem.prices is None else len(problem.prices)
        length = problem.data.shape[-2]
        nodes, roots, leaves = self._layout(priced, length)
        data = problem.data.reshape(len(nodes), -1)

        lower, upper = stage.bounds(data)
        inherited = (stage.on_before @ problem.state.T).T
        lower[roots, width:] -= inherited
        upper[roots, width:] -= inherited

        if self._is_signed:  # no pivot when a flow turns round
            forward, backward = self.system.network.flow_columns
            lower[:, forward], upper[:, backward] = -upper[:, backward], 0

        cost = np.empty((len(nodes) // length, length, width))
        cost[:] = problem.cost
        if problem.prices is not None:
            cost[:, :priced] -= (self._port_columns @ problem.prices.T).T
        cost = cost.reshape(-1, width)
        value, stores = EndValue.of(problem.end_value), self.system.stores
        cost[leaves] -= self.system.worth(value) / self.system.hours
        if not value.is_linear:
            upper[leaves[:, None], stores.piece_columns] = stores.piece_widths_mwh(value)

        wanted = np.zeros((len(nodes), self.system.markets))
        if len(self.pool_weight):
            wanted -= (self._market_data @ data.T).T
            wanted += 0 if problem.net_supply_mw is None else problem.net_supply_mw
        if len(nodes) < count:
            off = np.where(np.arange(lower.shape[1]) < width, 0, np.inf)
            spread = (cost, 0), (lower, -off), (upper, off), (wanted, 0)
            cost, lower, upper, wanted = (_spread(a, rest, nodes, count) for a, rest in spread)
        cost *= shape.weight[:, None]
        bounds = lower[:, :width], upper[:, :width], lower[:, width:], upper[:, width:]
        return Vectors(nodes, cost, *bounds, self._pooling @ wanted)

    def expect(self, at: Vectors, values: Array) -> None:
        """These columns by node are near the optimum, so a sifted LP begins with what they use."""
        if isinstance(self._program, SiftedProgram):
            every = _spread(values, 0, at.nodes, len(at.cost))
            if self._is_signed:
                forward, backward = self.system.network.flow_columns
                every[:, forward], every[:, backward] = self.system.flows_mw(every), 0
            columns = at.lower.ravel(), at.upper.ravel()
            self._program.expect(every.ravel(), at.cost.ravel(), columns)

    def solve_vectors(
        self, at: Vectors, targets: Array | None = None, distance_cost: Array | None = None
    ) -> Solution:
        """Solve, with a cost on each tracked quantity's distance from its target."""
        cost, lower, upper = [at.cost], [at.lower], [at.upper]
        equalities = [at.balance]
        if targets is not None and distance_cost is not None:
            cost.append(np.tile(distance_cost, 2))
            lower.append(np.zeros(2 * len(targets)))
            upper.append(np.full(2 * len(targets), np.inf))
            equalities.append(targets)
        rows = _flat([at.row_lower, *equalities]), _flat([at.row_upper, *equalities])
        return Solution(
            self, at, self._program.solve(_flat(cost), (_flat(lower), _flat(upper)), rows)
        )

    def _layout(self, priced: int, length: int) -> tuple[Array, Array, Array]:
        """The nodes that a problem uses, and where among them each path starts and ends."""
        if (priced, length) not in self._layouts:
            shape = self.shape
            first = -priced if shape.pool.max() != PRICED else shape.offset.min()
            within = (shape.offset >= first) & (shape.offset < first + length)
            nodes = np.flatnonzero(within | (length == len(within)))
            roots = np.flatnonzero(~np.isin(shape.parent[nodes], nodes))
            leaves = np.flatnonzero(~np.isin(nodes, shape.parent[nodes]))
            self._layouts[priced, length] = nodes, roots, leaves
        return self._layouts[priced, length]


class Windows:
    """Keeps a large LP alive for as long as the shape that is asked for stays the same."""

    def __init__(self, name: str, system: System, wanted: Wanted = Wanted.OPTIMUM) -> None:
        self._name, self._system, self._wanted = name, system, wanted
        self._latest: Window | None = None

    def of(self, shape: Shape) -> Window:
        """The live LP of this shape."""
        if self._latest is None or not shape.fits(self._latest.shape):
            self._latest = Window(self._name, self._system, shape, wanted=self._wanted)
        return self._latest


def _scaled(probability: Array) -> Array:
    """Centred on one, so that the solver's tolerance harms neither likely nodes nor rare ones."""
    return probability / np.sqrt(probability.min() * probability.max())


def _spread(rows: Array, otherwise: Any, nodes: Array, count: int) -> Array:
    every = np.full((count, rows.shape[1]), otherwise, float)
    every[nodes] = rows
    return every


def _tile(pattern: Any, block: Any) -> Any:
    return sparse.kron(pattern, block, format="csr")


def _flat(parts: list[Array]) -> Array:
    return np.concatenate(parts, axis=None)
