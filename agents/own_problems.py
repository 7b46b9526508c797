"""Some participants' own profit maximisation over the window, as one block-diagonal LP.

No row joins two of them, and each block holds only its owner's limits, state and prices.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..market.lp import LinearProgram
from ..market.participants.end_value import EndValue
from ..market.sifting import Groups, SiftedProgram, program_for
from ..market.system import System
from ..market.window import PRICED, Problem, Shape, Vectors, Window
from ..scenarios.support.arrays import Array
from ..scenarios.tree import Tree


@dataclass(frozen=True)
class Risk:
    """By participant. It minimises (1 - aversion) x mean cost + aversion x CVaR of the cost."""

    aversion: Array
    tail: Array


@dataclass(frozen=True)
class Plan:
    """What the participants' own problems chose for the binding interval."""

    values: Array
    """The columns now. Those of other participants are zero."""
    loss: Array
    """The objective in $ an hour, by participant, less what its distance from the target costs."""


class OwnProblems:
    """One decision now, and then one plan for each of `paths` equally likely price paths.

    Each unit's output and each store's level is tracked: its distance from a target has a cost.
    """

    def __init__(
        self, name: str, system: System, members: Array, length: int, paths: int, risk: Risk | None
    ) -> None:
        self._system, self._paths, stage = system, paths, system.stage
        fan = Tree.fan(length, paths)
        self._level, nodes = fan.interval, len(fan)
        shape = Shape(fan.parent, fan.interval, np.full(nodes, PRICED), fan.probability)
        self._window = Window(name, system, shape)
        self._columns = np.flatnonzero(members[stage.column_owner])
        self._rows = np.flatnonzero(members[stage.row_owner])
        self._owner = stage.column_owner[self._columns]
        self._own: Any = np.s_[:, :] if members.all() else (self._columns, self._rows)

        units = np.flatnonzero(members[: system.units])
        stores = units[system.kind_of[units] == "storage"]
        self._tracked_owner = np.append(units, stores)
        self._is_output = np.arange(len(self._tracked_owner)) < len(units)
        self._tracked = sparse.vstack(
            [stage.supply[system.energy_ports[units]], stage.state[stores]], format="csr"
        )
        height, width = stage.matrix.shape
        first = np.arange(nodes)[:, None]
        physics = self._window.matrix[(first * height + self._rows).ravel()]
        physics = physics[:, (first * width + self._columns).ravel()]
        now = sparse.kron(sparse.eye_array(1, nodes), self._tracked[:, self._columns])
        gap = sparse.eye_array(now.shape[0])
        matrix = sparse.block_array([[physics, None, None], [now, gap, -gap]])
        self._program: LinearProgram | SiftedProgram
        self._tails = None
        if risk and length > 1 and (risk.aversion * members).any():
            self._program = program = LinearProgram(name, matrix)
            self._tails = _Tails(program, matrix.shape, self._owner, members, paths, risk)
        else:
            self._program = program_for(name, matrix, self._groups)

    def _groups(self) -> Groups:
        """Only now is acted on. What is tracked goes with the columns that it is made of."""
        nodes = len(self._level)
        whole = self._window.groups(np.arange(nodes) == 0)
        of_row, of_column = whole.of_row.reshape(nodes, -1), whole.of_column.reshape(nodes, -1)
        tracked = of_column[0, self._tracked.indices[self._tracked.indptr[:-1]]]
        columns = np.concatenate([of_column[:, self._columns], tracked, tracked], None)
        return Groups(np.append(of_row[:, self._rows], tracked), columns, np.full(len(columns), -1))

    def vectors(
        self, state: Array, data: Array, cost: Array, end_value: EndValue, prices: Array
    ) -> Vectors:
        """For data and costs by interval, and prices by path, interval and port."""
        by_node = prices[0]
        if self._paths > 1:
            data, cost = data[self._level], cost if cost.ndim == 1 else cost[self._level]
            by_node = np.vstack([prices[0, :1], *prices[:, 1:].swapaxes(0, 1)])
        return self._window.vectors(Problem(state, data, cost, end_value, by_node))

    def solve(self, at: Vectors, reference: Array, inertia: float, penalty: Any = 0) -> Plan:
        """Distance from the columns `reference` costs `inertia`, and in output `penalty` too."""
        stage, (columns, rows) = self._system.stage, self._own
        by_unit = np.full(self._system.units, penalty)[self._tracked_owner]
        distance_cost, targets = inertia + by_unit * self._is_output, self._tracked @ reference
        own, none = at.cost[:, columns], np.zeros(2 * len(targets))
        lower, upper = at.lower[:, columns], at.upper[:, columns]
        parts = [
            [own, distance_cost, distance_cost],
            [lower, none],
            [upper, none + np.inf],
            [at.row_lower[:, rows], targets],
            [at.row_upper[:, rows], targets],
        ]
        if self._tails:
            self._tails.extend(parts)
        cost, *bounds = (np.concatenate(part, axis=None) for part in parts)
        found = self._program.solve(cost, (bounds[0], bounds[1]), (bounds[2], bounds[3])).values
        chosen = np.minimum(np.maximum(found[: own.size].reshape(own.shape), lower), upper)
        loss = stage.by_owner((parts[0][0] * chosen).sum(axis=0), self._owner)
        if self._tails:
            loss += self._tails.loss(found, stage)
        values = np.zeros(stage.width)
        values[columns] = chosen[0] + 0.0
        return Plan(values, loss)


def holding(vectors: Vectors, columns: Array, values: Array) -> Vectors:
    """The same problem, with these columns fixed now."""
    lower, upper = vectors.lower.copy(), vectors.upper.copy()
    lower[0, columns] = upper[0, columns] = values[columns]
    return replace(vectors, lower=lower, upper=upper)


class _Tails:
    """CVaR by Rockafellar and Uryasev, for each averse participant:

        min level + mean of excess / tail,    excess >= later cost on a path - level, and >= 0

    These rows hold prices, so they are replaced at each solve.
    """

    def __init__(
        self,
        program: LinearProgram,
        size: tuple[int, int],
        owner: Array,
        members: Array,
        paths: int,
        risk: Risk,
    ) -> None:
        self._program, self._size, self._paths = program, size, paths
        self._averse = np.flatnonzero(risk.aversion * members)
        aversion, self._aversion = risk.aversion[self._averse], risk.aversion[owner]
        self._cost = np.append(aversion, (aversion / risk.tail[self._averse] / paths).repeat(paths))
        self._first_row = np.searchsorted(self._averse, owner) * paths
        count = len(aversion)
        levels = sparse.kron(sparse.eye_array(count), np.ones((paths, 1)))
        self._own = sparse.hstack([levels, sparse.eye_array(count * paths)])
        self._lower = np.where(np.arange(len(self._cost)) < count, -np.inf, 0)
        program.add_columns(sparse.csr_array((len(self._cost), size[0])))
        program.add_rows(sparse.csr_array((count * paths, size[1] + len(self._cost))))

    def extend(self, parts: list[list[Array]]) -> None:
        cost, count = parts[0][0], self._own.shape[0]
        node, column = np.nonzero(cost[1:] * self._aversion)
        places = self._first_row[column] + node % self._paths, (node + 1) * cost.shape[1] + column
        later = sparse.csr_array((cost[node + 1, column], places), (count, self._size[1]))
        self._program.remove(self._size[0] + np.arange(count), np.empty(0, int))
        self._program.add_rows(sparse.hstack([-self._paths * later, self._own], format="csr"))
        parts[0][0] = np.vstack([cost[:1], cost[1:] * (1 - self._aversion)])
        more = self._cost, self._lower, self._cost + np.inf, np.zeros(count), np.full(count, np.inf)
        for part, array in zip(parts, more, strict=True):
            part.append(array)

    def loss(self, found: Array, stage: Any) -> Array:
        owner = np.append(self._averse, self._averse.repeat(self._paths))
        return stage.by_owner(self._cost * found[self._size[1] :], owner)
