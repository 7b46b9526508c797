"""Sifting: solving a large LP through the small part of it that matters at the moment.

Most units are far from the margin, and most reserve is free. Their rows are left out of HiGHS, and
their columns rest at the bound that the last prices favour. Every answer is then checked against
the whole LP, and whatever it violates or could gain from is brought in, so the optimum is exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..scenarios.support.arrays import Array
from .lp import TOLERANCE, Bounds, LinearProgram

ALWAYS, NEVER = 0, 1
"""The group that HiGHS always holds, and the one whose values nobody reads."""
WORTHWHILE = 1500
"""Columns, below which sifting costs more than it saves."""
_TIGHT = 1e-6
_MOST_MISSED = 1e-4
_PATIENCE = 8
"""Solves that a group may go unused before it is dropped."""
_REVIEW = 4
"""Solves from one search for unused groups to the next. The first follows the cold start."""
_AT_ONCE = 0.04
"""The share of the groups that may first come in together. Too few units make the price leap, and
then all the others would gain."""


@dataclass(frozen=True)
class Groups:
    """Rows and columns come and go in groups, which are numbered."""

    of_row: Array
    of_column: Array
    fills: Array
    """For a column that may be raised at no cost to meet an equality, that row. Otherwise -1."""


@dataclass(frozen=True)
class Sifted:
    """The optimum of the whole LP."""

    objective: float
    values: Array
    duals: Array

    def some_values(self, first: int, count: int) -> Array:
        """`count` of the values, from `first`."""
        return self.values[first : first + count]

    def some_duals(self, first: int, count: int) -> Array:
        """`count` of the duals, from `first`."""
        return self.duals[first : first + count]


def program_for(
    name: str, matrix: Any, groups: Callable[[], Groups]
) -> "LinearProgram | SiftedProgram":
    """A live LP, which is sifted if it is large enough for that to pay."""
    if matrix.shape[1] < WORTHWHILE:
        return LinearProgram(name, matrix)
    return SiftedProgram(name, matrix, groups())


class SiftedProgram:
    """Like LinearProgram. A column of group NEVER is either fixed, or in no row that matters."""

    def __init__(self, name: str, matrix: Any, groups: Groups) -> None:
        self._by_row, self._by_column = sparse.csr_array(matrix), sparse.csr_array(matrix.T)
        self._groups, self._filler = groups, _Filler(self._by_row, self._by_column, groups.fills)
        count = max(groups.of_row.max(initial=NEVER), groups.of_column.max(initial=NEVER)) + 1
        self._is_held, self._last_used = np.zeros(count, bool), np.full(count, -_PATIENCE)
        self._rows = self._columns = np.empty(0, int)
        self._paid = np.zeros(matrix.shape[1])
        """What the last duals pay each column."""
        self._near: Array | None = None
        empty = sparse.csr_array((0, 0))
        self._program = LinearProgram(name, empty, simplex_dual_edge_weight_strategy=1)
        self._solves = 0
        self._admit(np.array([ALWAYS]))

    def solve(self, cost: Array, columns: Bounds, rows: Bounds) -> Sifted:
        """Solve what is held, and take in more, until the answer is optimal for the whole LP."""
        self._solves += 1
        if self._solves % _REVIEW == 2:
            self._drop_idle()
        self._program.check_numbers(cost, *columns, *rows)
        groups, (lower, upper), spare = self._groups, columns, self._filler.columns
        is_high = cost - self._paid < -TOLERANCE
        is_high[spare] = False
        resting = np.where(is_high, upper, lower)
        if (is_endless := np.isinf(resting)).any():
            self._admit(groups.of_column[is_endless])
            resting[is_endless] = 0
        activity = self._by_row @ resting
        self._admit(self._violated(activity, rows, self._filler.is_filled))
        at_once, is_cold = 1 + int(_AT_ONCE * len(self._is_held)), False
        while True:
            values, duals = self._solve_held(cost, columns, rows, resting)
            self._paid = self._by_column @ duals
            reduced = cost - self._paid
            gain = np.where(is_high, reduced, -reduced)
            gain[self._columns] = 0
            gainful = np.flatnonzero(gain > TOLERANCE)
            gainful = gainful[lower[gainful] < upper[gainful]]
            if self._admit(self._best(gainful, gain, at_once)):
                at_once *= 2
                continue
            is_free = ~self._is_held[groups.of_column[spare]] & (reduced[spare] <= TOLERANCE)
            self._filler.fill(values, np.where(is_free, upper[spare] - lower[spare], 0), rows)
            activity = self._by_row @ values
            if self._admit(self._violated(activity, rows)):
                continue
            # From a badly conditioned start, HiGHS may call a point optimal that misses a row.
            r = self._rows
            missed = np.maximum(rows[0][r] - activity[r], activity[r] - rows[1][r]).max(initial=0)
            if missed <= (_MOST_MISSED if is_cold else _TIGHT):
                break
            if is_cold:
                raise self._program.failure(f"its answer misses a constraint by {missed:.2g}")
            self._program.forget()
            is_cold = True
        self._note_use(duals, reduced, columns)
        return Sifted(float(np.einsum("i,i", cost, values)), values, duals)

    def expect(self, values: Array, cost: Array, columns: Bounds) -> None:
        """This point is near the optimum: rest where it does, and hold what it has off a bound."""
        is_low, is_high = values < columns[0] + _TIGHT, values > columns[1] - _TIGHT
        self._paid, self._near = cost + np.where(is_high, 1, -1), values
        self._admit(self._groups.of_column[~is_low & ~is_high & (self._groups.fills < 0)])

    def _solve_held(
        self, cost: Array, columns: Bounds, rows: Bounds, resting: Array
    ) -> tuple[Array, Array]:
        """The values and duals of the whole LP. What is held may be infeasible where all is not."""
        r, c = self._rows, self._columns
        values, duals = resting.copy(), np.zeros(len(rows[0]))
        values[c] = 0
        given = (self._by_row @ values)[r]
        part = cost[c], (columns[0][c], columns[1][c]), (rows[0][r] - given, rows[1][r] - given)
        if not len(c):
            return values, duals
        near, self._near = None if self._near is None else self._near[c], None
        if not (optimum := self._program.attempt(*part, near)):
            if self._admit(np.arange(len(self._is_held))):
                return self._solve_held(cost, columns, rows, resting)
            optimum = self._program.solve(*part)
        values[c], duals[r] = optimum.values, optimum.duals
        return values, duals

    def _violated(self, activity: Array, rows: Bounds, is_excused: Array | None = None) -> Array:
        """The groups of the rows that are out of bounds."""
        out = np.flatnonzero((activity < rows[0] - TOLERANCE) | (activity > rows[1] + TOLERANCE))
        return self._groups.of_row[out if is_excused is None else out[~is_excused[out]]]

    def _best(self, columns: Array, gain: Array, count: int) -> Array:
        """The `count` groups whose columns would gain most."""
        groups = self._groups.of_column[columns]
        columns, groups = columns[groups != NEVER], groups[groups != NEVER]
        if len(groups) <= count:
            return groups
        most = np.zeros(len(self._is_held))
        np.maximum.at(most, groups, gain[columns])
        best = np.argsort(-most, kind="stable")[:count]
        return best[most[best] > 0]

    def _admit(self, groups: Array) -> bool:
        """Give HiGHS these groups. Returns whether any was new."""
        groups = groups[~self._is_held[groups] & (groups != NEVER)]
        if not len(groups):
            return False
        is_new = np.zeros(len(self._is_held), bool)
        is_new[groups] = self._is_held[groups] = True
        columns = np.flatnonzero(is_new[self._groups.of_column])
        self._program.add_columns(_part(self._by_column, columns, self._rows))
        self._columns = np.append(self._columns, columns)
        rows = np.flatnonzero(is_new[self._groups.of_row])
        self._program.add_rows(_part(self._by_row, rows, self._columns))
        self._rows = np.append(self._rows, rows)
        return True

    def _note_use(self, duals: Array, reduced: Array, columns: Bounds) -> None:
        """A group is in use while one of its rows binds, or one of its columns is at the margin."""
        r, c, groups = self._rows, self._columns, self._groups
        self._last_used[groups.of_row[r[np.abs(duals[r]) > TOLERANCE]]] = self._solves
        c = c[np.abs(reduced[c]) <= TOLERANCE]
        c = c[(columns[0][c] < columns[1][c]) & (groups.fills[c] < 0)]
        self._last_used[groups.of_column[c]] = self._solves

    def _drop_idle(self) -> None:
        is_idle = self._is_held & (self._last_used <= self._solves - _PATIENCE)
        is_idle[ALWAYS] = False
        if is_idle.any():
            rows = is_idle[self._groups.of_row[self._rows]]
            columns = is_idle[self._groups.of_column[self._columns]]
            self._program.remove(np.flatnonzero(rows), np.flatnonzero(columns))
            self._rows, self._columns = self._rows[~rows], self._columns[~columns]
            self._is_held &= ~is_idle


class _Filler:
    """Meets left-out equalities from the room that their free columns have, in proportion."""

    def __init__(self, by_row: Any, by_column: Any, fills: Array) -> None:
        self._by_row = by_row
        self.columns = np.flatnonzero(fills >= 0)
        self._target = fills[self.columns]
        self.is_filled = np.zeros(by_column.shape[1], bool)
        self.is_filled[self._target] = True
        entries = by_column[self.columns].tocoo()
        is_target = entries.col == self._target[entries.row]
        self._weight = np.bincount(entries.row, entries.data * is_target, len(self.columns))
        self._limits = [part[~is_target] for part in (entries.row, entries.col, entries.data)]
        self._is_capped = self._limits[2] > 0

    def fill(self, values: Array, room: Array, rows: Bounds) -> None:
        """Raise its columns in `values`, each by at most its `room`, and as its other rows allow.

        The caller checks whether that was enough.
        """
        if not room.any():
            return
        columns, target, (which, row, slope) = self.columns, self._target, self._limits
        activity = self._by_row @ values
        edge = np.where(self._is_capped, rows[1][row], rows[0][row])
        np.minimum.at(room, which, np.maximum((edge - activity[row]) / slope, 0))
        total = np.bincount(target, room * self._weight, len(activity))[target]
        lacking = (rows[0] - activity)[target]
        values[columns] += room * np.clip(lacking / np.maximum(total, TOLERANCE), 0, 1)


def _part(csr: Any, which: Array, held: Array) -> Any:
    """These rows of a matrix, with only the held columns, in the order in which they are held."""
    return csr[which][:, held]
