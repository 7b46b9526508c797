"""Compiles one interval of every participant's Pyomo block into sparse matrices.

A block is built once with variables standing in for its state and data. Their coefficients are
then split off, so that data moves only bounds and the state only links neighbouring intervals.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from ..scenarios.support.arrays import Array
from .participants.base import Kind, Terms

_COLUMN, _BEFORE, _DATA = range(3)
Coefficients = dict[int, float]


@dataclass(frozen=True)
class Stage:
    """One interval: `matrix @ x + on_before @ state` and `x` lie between bounds set by the data.

    A port is one participant's supply of one product in one zone. A market is a product in a
    zone, numbered product by product.
    """

    matrix: Any
    on_before: Any
    state: Any
    supply: Any
    supply_from_data: Any
    port_owner: Array
    port_market: Array
    column_owner: Array
    cost: Array
    """Of each column, as its block gave it. `System.cost` has the true cost by interval."""
    friction: Array
    columns: dict[tuple[str, str], Array]
    """The columns of each kind's Pyomo variable."""
    rows: dict[tuple[str, str], Array]
    """The rows of each kind's Pyomo constraint."""
    limits: "_Limits"

    @property
    def row_owner(self) -> Array:
        """The participant that each row belongs to."""
        return self.column_owner[self.matrix.indices[self.matrix.indptr[:-1]]]

    @property
    def is_linked(self) -> Array:
        """By participant: whether what it did in one interval limits it in the next."""
        return abs(self.on_before).sum(axis=0) > 0

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.column_owner)

    def bounds(self, data: Array) -> tuple[Array, Array]:
        """Lower and upper bounds by interval: the columns', then the rows'."""
        return self.limits.at(data)

    def port_mw(self, values: Array, data: Array) -> Array:
        """Each port's net supply, for one interval or a row for each."""
        return (self.supply @ values.T + self.supply_from_data @ data.T).T

    def by_owner(self, amounts: Array, owner: Array) -> Array:
        """Amounts by column or port, summed for each participant."""
        return np.bincount(owner, amounts, self.state.shape[0])


class _Limits:
    """Bounds as functions of the data. Several may apply to a column or row; the tightest holds."""

    def __init__(
        self, by_slot: Sequence[Sequence[tuple[int, float, Coefficients]]], width: int
    ) -> None:
        """Each limit is (side, constant, coefficients of the data); side 0 is lower, 1 upper."""
        # A lower limit is kept negated, so that on both sides the tightest is the least.
        sides = [
            [(sign * constant, sign, data) for s, constant, data in limits if s == side]
            for side, sign in enumerate((-1, 1))
            for limits in by_slot
        ]
        fixed = [min((c for c, _, data in own if not data), default=np.inf) for own in sides]
        moving = [[limit for limit in own if limit[2]] for own in sides]
        layers = max(1, *map(len, moving))
        cells = [
            own[k] if k < len(own) else (np.inf, 1, {}) for k in range(layers) for own in moving
        ]
        self._fixed = np.array(fixed, float)[:, None]
        self._constants = np.array([constant for constant, _, _ in cells], float)[:, None]
        rows = [{i: sign * a for i, a in data.items()} for _, sign, data in cells]
        self._terms, self._layers = _matrix(rows, width), layers

    def at(self, data: Array) -> tuple[Array, Array]:
        limits = self._terms @ data.T
        limits += self._constants
        tightest = self._fixed
        for layer in limits.reshape(self._layers, -1, len(data)):
            tightest = np.minimum(tightest, layer, out=layer)
        lower, upper = tightest.reshape(2, -1, len(data))
        return np.subtract(0.0, lower.T, order="C"), upper.T.copy()


def compile_stage(kinds: Sequence[Kind], zones: int) -> Stage:
    """Build every participant's Pyomo block once, and gather them into one interval's matrices."""
    compiler = _Compiler(zones)
    for kind in kinds:
        for member in range(len(kind.names)):
            compiler.add(kind, member)
        compiler.data_width += len(kind.inputs) * len(kind.names)
    return compiler.stage()


class _Compiler:
    def __init__(self, zones: int) -> None:
        self.data_width = 0
        self._zones = zones
        self._roles: dict[int, tuple[int, int]] = {}
        self._column_limits: list[list[Any]] = []
        self._column_owner: list[int] = []
        self._row_limits: dict[tuple[Any, Any], list[Any]] = {}
        self._row_index: dict[tuple[Any, Any], int] = {}
        self._columns: dict[tuple[str, str], list[int]] = defaultdict(list)
        self._rows: dict[tuple[str, str], list[int]] = defaultdict(list)
        self._states: list[Coefficients] = []
        self._ports: list[tuple[int, int, Coefficients, Coefficients]] = []
        self._cost: Coefficients = {}
        self._friction: Coefficients = {}

    def add(self, kind: Kind, member: int) -> None:
        owner = len(self._states)
        if member == 0:
            self._model = model = pyo.ConcreteModel()
            model.before, model.given = pyo.Var(), pyo.Var(kind.inputs)
            model.members = pyo.Block(range(len(kind.names)))
        model, block = self._model, self._model.members[member]
        self._roles = {id(model.before): (_BEFORE, owner)}
        for i, name in enumerate(kind.inputs):
            self._roles[id(model.given[name])] = (
                _DATA,
                self.data_width + i * len(kind.names) + member,
            )
        terms = kind.physics(block, member, model.before, SimpleNamespace(**model.given))
        for variable in block.component_data_objects(pyo.Var):
            if variable.fixed or not variable.is_continuous():
                raise ValueError(f"a variable must be continuous, and not fixed: {variable}")
            column = len(self._column_owner)
            self._roles[id(variable)] = _COLUMN, column
            self._columns[kind.kind, variable.parent_component().local_name].append(column)
            self._column_owner.append(owner)
            sides = enumerate(variable.bounds)
            self._column_limits.append([(side, mw, {}) for side, mw in sides if mw is not None])
        for constraint in block.component_data_objects(pyo.Constraint, active=True):
            self._add_constraint(kind.kind, constraint)
        self._add_terms(owner, terms)

    def _add_constraint(self, kind: str, constraint: Any) -> None:
        """A constraint on one variable becomes its bound; those on the same terms share a row."""
        constant, (own, before, data) = self._split(constraint.body)
        scale = own[min(own)]
        if len(own) == 1 and not before:
            limits = self._column_limits[min(own)]
        else:
            scale = np.sign(scale)
            terms = tuple(frozenset((i, a / scale) for i, a in p.items()) for p in (own, before))
            key = terms[0], terms[1]
            limits = self._row_limits.setdefault(key, [])
            row = self._row_index.setdefault(key, len(self._row_index))
            self._rows[kind, constraint.parent_component().local_name].append(row)
        moved = {i: -a / scale for i, a in data.items()}
        for side, bound in enumerate((constraint.lb, constraint.ub)):
            if bound is not None:
                limits.append((side if scale > 0 else 1 - side, (bound - constant) / scale, moved))

    def _add_terms(self, owner: int, terms: Terms) -> None:
        self._states.append(self._own_terms(terms.state))
        self._cost |= self._own_terms(terms.cost)
        self._friction |= self._own_terms(terms.friction)
        for (product, zone), expression in sorted(terms.supply.items()):
            constant, (own, before, data) = self._split(expression)
            if constant or before:
                raise ValueError(f"supply may use only variables and data: {expression}")
            self._ports.append((owner, product * self._zones + zone, own, data))

    def _own_terms(self, expression: Any) -> Coefficients:
        constant, (own, before, data) = self._split(expression)
        if constant or before or data:
            raise ValueError(f"cost and state may use only the block's variables: {expression}")
        return own

    def _split(self, expression: Any) -> tuple[float, list[Coefficients]]:
        linear = generate_standard_repn(expression, quadratic=False)
        if not linear.is_linear():
            raise ValueError(f"not linear: {expression}")
        parts: list[Coefficients] = [{}, {}, {}]
        for variable, coefficient in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            role, index = self._roles[id(variable)]
            parts[role][index] = float(coefficient)
        return float(linear.constant), parts

    def stage(self) -> Stage:
        width, participants = len(self._column_owner), len(self._states)
        owners, markets, own, data = zip(*self._ports, strict=True)
        none = np.empty(0, int)
        return Stage(
            matrix=_matrix([dict(own) for own, _ in self._row_limits], width),
            on_before=_matrix([dict(before) for _, before in self._row_limits], participants),
            state=_matrix(self._states, width),
            supply=_matrix(own, width),
            supply_from_data=_matrix(data, self.data_width),
            port_owner=np.array(owners),
            port_market=np.array(markets),
            column_owner=np.array(self._column_owner),
            cost=_matrix([self._cost], width).toarray()[0],
            friction=_matrix([self._friction], width).toarray()[0],
            columns=defaultdict(lambda: none, {k: np.array(v) for k, v in self._columns.items()}),
            rows=defaultdict(lambda: none, {k: np.array(v) for k, v in self._rows.items()}),
            limits=_Limits([*self._column_limits, *self._row_limits.values()], self.data_width),
        )


def _matrix(rows: Sequence[Coefficients], width: int) -> Any:
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.array([column for row in rows for column in row], int)
    values = np.array([value for row in rows for value in row.values()], float)
    return sparse.csr_array((values, columns, starts), shape=(len(rows), width)).sorted_indices()
