"""A linear or mixed-integer program kept alive in HiGHS. The one module that imports highspy."""

import math
import tempfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..scenarios.support.arrays import Array
from ..scenarios.support.faults import RunError

Bounds = tuple[Array, Array]
# Tighter than the smallest nudge and friction that settle ties.
TOLERANCE = 1e-8
_INFINITE_COST = 1e20
"""HiGHS takes such a cost for infinity, and may then call an infinite objective optimal."""
_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    # Perturbing the many zero costs of reserve triples the iterations from a warm start.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


class SolveError(RunError):
    """A problem had no optimal solution. `lp_file` holds it, for any solver to read."""

    def __init__(self, problem: str, status: str, lp_file: Path | None = None) -> None:
        super().__init__(problem, status, lp_file)
        self.problem, self.status, self.lp_file = problem, status, lp_file

    def __str__(self) -> str:
        saved = f" The LP is saved in {self.lp_file}" if self.lp_file else ""
        return f"The {self.problem} problem failed{self.where}: {self.status}.{saved}"


class Optimum:
    """A solution. Each vector is copied out of HiGHS only if it is read."""

    def __init__(self, solution: Any, objective: float) -> None:
        self._solution = solution
        self.objective = objective

    @cached_property
    def values(self) -> Array:
        """The value of each column."""
        return _array(self._solution.col_value)

    @cached_property
    def duals(self) -> Array:
        """The rise in the objective for each unit that a row's bound rises."""
        return _array(self._solution.row_dual)

    def some_values(self, first: int, count: int) -> Array:
        """`count` of the values, from `first` on, for less work."""
        return _array(self._solution.col_value[first : first + count])

    def some_duals(self, first: int, count: int) -> Array:
        """`count` of the duals, from `first` on, for less work."""
        return _array(self._solution.row_dual[first : first + count])


class LinearProgram:
    """Minimise cost @ x + offset, with x and matrix @ x between bounds.

    Each solve sends HiGHS only what has changed, and starts from the last basis.
    """

    def __init__(
        self,
        name: str,
        matrix: Any,
        integers: Array | None = None,
        offset: float = 0.0,
        **options: Any,
    ) -> None:
        self.name = name
        rows, columns = matrix.shape
        self._cost = np.zeros(columns)
        self._columns = np.zeros((2, columns))
        self._rows = np.zeros((2, rows))
        self._highs = highspy.Highs()
        self._threads = 0
        for option, value in (_OPTIONS | options).items():
            self._check(self._highs.setOptionValue(option, value), f"option {option}")
        csc = sparse.csc_array(matrix)
        csc.eliminate_zeros()
        self._check_coefficients(csc)
        kinds = np.zeros(columns) if integers is None else integers
        self._is_mixed = bool(kinds.any())
        status = self._highs.passModel(
            *(columns, rows, csc.nnz),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), offset),
            *(self._cost, *self._columns, *self._rows),
            *(csc.indptr, csc.indices, csc.data, kinds.astype(np.int32)),
        )
        self._check(status, "the matrix")

    def solve(self, cost: Array, columns: Bounds, rows: Bounds) -> Optimum:
        """The optimum for these costs and bounds. Raises SolveError where there is none."""
        self._send(cost, columns, rows)
        if not self._run():
            self.forget()  # an old basis can be singular for new data
            if not self._run():
                raise self._unsolved()
        return Optimum(self._highs.getSolution(), self._highs.getObjectiveValue())

    def attempt(
        self, cost: Array, columns: Bounds, rows: Bounds, near: Array | None = None
    ) -> Optimum | None:
        """As `solve`, for a caller that can do without an answer: None where there is none.

        It starts from a basis made for the point `near`, if that is given.
        """
        self._send(cost, columns, rows)
        if near is not None:
            point = highspy.HighsSolution()
            point.col_value = near
            self._check(self._highs.setSolution(point), "a start")
        if not self._run():
            return None
        return Optimum(self._highs.getSolution(), self._highs.getObjectiveValue())

    def forget(self) -> None:
        """Make the next solve start from cold."""
        self._highs.clearSolver()

    def search(
        self,
        cost: Array,
        columns: Bounds,
        rows: Bounds,
        *,
        start: Array | None,
        gap: float,
        seconds: float,
        watch: Callable[[float, float], bool],
    ) -> tuple[Array | None, float]:
        """One solve that may be cut short: the best point found, if any, and a proven bound.

        `watch` is called now and then with the best cost and the bound, and returns True to stop.
        Use a new program for each search: HiGHS counts `seconds` from its first solve.
        """

        def report(event: Any) -> None:
            progress = event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
            if watch(*progress if self._is_mixed else (np.inf, -np.inf)):
                event.interrupt()

        highs, statuses = self._highs, highspy.HighsModelStatus
        self._send(cost, columns, rows)
        for option, value in {"mip_rel_gap": gap, "time_limit": max(seconds, 0.0)}.items():
            self._check(highs.setOptionValue(option, float(value)), f"option {option}")
        if start is not None:
            self._check(highs.setSolution(len(start), np.arange(len(start)), start), "a start")
        linear = highs.cbSimplexInterrupt, highs.cbIpmInterrupt
        for callback in [highs.cbMipInterrupt] if self._is_mixed else linear:
            callback.subscribe(report)
        is_optimal = self._run()
        highs.clearCallbacks()
        if not is_optimal and highs.getModelStatus() not in (
            statuses.kTimeLimit,
            statuses.kInterrupt,
        ):
            raise self._unsolved()
        info, values = highs.getInfo(), _array(highs.getSolution().col_value)
        if not self._is_mixed:
            return (values, info.objective_function_value) if is_optimal else (None, -np.inf)
        is_feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return values if is_feasible else None, info.mip_dual_bound if info.valid else -np.inf

    def add_columns(self, by_column: Any) -> None:
        """Append the rows of a CSR matrix as columns. The basis is kept."""
        self._check_coefficients(by_column)
        zeros = np.zeros(by_column.shape[0])
        status = self._highs.addCols(len(zeros), zeros, zeros, zeros, *_entries(by_column))
        self._check(status, "new columns")
        self._cost = np.concatenate([self._cost, zeros])
        self._columns = np.hstack([self._columns, [zeros, zeros]])

    def add_rows(self, by_row: Any) -> None:
        """Append the rows of a CSR matrix. The basis is kept."""
        self._check_coefficients(by_row)
        zeros = np.zeros(by_row.shape[0])
        self._check(self._highs.addRows(len(zeros), zeros, zeros, *_entries(by_row)), "new rows")
        self._rows = np.hstack([self._rows, [zeros, zeros]])

    def remove(self, rows: Array, columns: Array) -> None:
        """Delete these rows and columns, each given by its position."""
        self._check(self._highs.deleteRows(len(rows), rows), "to remove rows")
        self._check(self._highs.deleteCols(len(columns), columns), "to remove columns")
        self._rows = np.delete(self._rows, rows, axis=1)
        self._columns = np.delete(self._columns, columns, axis=1)
        self._cost = np.delete(self._cost, columns)

    def _run(self) -> bool:
        """Whether it found an optimum.

        A basis that is primal and dual feasible is one. HiGHS calls it unknown where rounding in
        huge terms keeps the two objectives further apart than a tolerance on their small total.
        """
        highs, statuses = self._highs, highspy.HighsModelStatus
        # Each thread has one pool of HiGHS's workers, and a run that asks for another size fails.
        if (threads := highs.getThreadSchedulerNumThreads() or 1) != self._threads:
            self._check(highs.setOptionValue("threads", threads), "option threads")
            self._threads = threads
        if highs.run() == highspy.HighsStatus.kError:
            return False
        if (status := highs.getModelStatus()) != statuses.kUnknown or self._is_mixed:
            return status == statuses.kOptimal
        info = highs.getInfo()
        is_feasible = info.num_primal_infeasibilities == info.num_dual_infeasibilities == 0
        return info.valid and is_feasible and highs.getBasis().valid

    def _send(self, cost: Array, columns: Bounds, rows: Bounds) -> None:
        self._send_cost(cost)
        self._send_bounds(self._columns, *columns, self._highs.changeColsBounds)
        self._send_bounds(self._rows, *rows, self._highs.changeRowsBounds)

    def _send_cost(self, cost: Array) -> None:
        changed = (cost != self._cost).nonzero()[0]
        if len(changed):
            self._cost[changed] = new = cost[changed]
            self.check_numbers(new)
            self._check(self._highs.changeColsCost(len(changed), changed, new), "the costs")

    def _send_bounds(self, held: Array, lower: Array, upper: Array, change: Any) -> None:
        changed = ((lower != held[0]) | (upper != held[1])).nonzero()[0]
        if len(changed):
            held[0], held[1], low, high = lower, upper, lower[changed], upper[changed]
            if math.isnan(low.max()) or math.isnan(high.max()):
                raise self.failure("a bound is not a number")
            self._check(change(len(changed), changed, low, high), "the bounds")

    def check_numbers(self, cost: Array, *bounds: Array) -> None:
        """Raise SolveError for a cost that is not finite, or a bound that is NaN."""
        if not np.abs(cost).max() < _INFINITE_COST:  # HiGHS would accept it, and NaN too
            raise self.failure("a cost is not a finite number")
        if any(math.isnan(bound.max(initial=0)) for bound in bounds):
            raise self.failure("a bound is not a number")

    def _check_coefficients(self, matrix: Any) -> None:
        """HiGHS would accept NaN, and call an answer that holds it optimal."""
        if np.isnan(matrix.data).any():
            raise SolveError(self.name, "a coefficient is not a number")

    def _check(self, status: Any, what: str) -> None:
        """HiGHS only returns an error for a bad update, and would go on to solve the old model."""
        if status == highspy.HighsStatus.kError:
            raise self.failure(f"HiGHS refused {what}")

    def _unsolved(self) -> SolveError:
        status = self._highs.modelStatusToString(self._highs.getModelStatus())
        return self.failure(f"HiGHS reports {status!r}")

    def failure(self, status: str) -> SolveError:
        """The error to raise, with the LP saved in a file if it can be."""
        try:
            with tempfile.NamedTemporaryFile(prefix="failed-", suffix=".lp", delete=False) as file:
                path = Path(file.name)
        except OSError:
            return SolveError(self.name, status)
        saved = self._highs.writeModel(str(path)) != highspy.HighsStatus.kError
        return SolveError(self.name, status, path if saved else None)


def _entries(csr: Any) -> tuple[Any, ...]:
    return csr.nnz, csr.indptr[:-1], csr.indices, csr.data


def _array(values: list[float]) -> Array:
    return np.fromiter(values, float, len(values))
