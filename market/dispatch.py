"""Look-ahead dispatch, LAD (2.2): least offered cost over the window, on the forecast."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..scenarios.arrays import Array
from .situation import Situation
from .system import System
from .window import Shape, Vectors, Window

# In $/MWh. Both are far below any real difference between offers, and so decide only ties.
_FRICTION = 1e-5
_PULL = 1e-6
_SAME_MW = 1e-7


class Dispatcher:
    """Has an LP of its own, so that dispatch cannot depend on the pricing rule."""

    def __init__(self, system: System, lookahead: int) -> None:
        self._system = system
        self._window = Window("dispatch", system, Shape.path(0, lookahead))
        self._steps = system.stage.columns["generator", "step"]
        self._offers = np.empty(0)
        self._ties: list[Array] = []

    def dispatch(self, now: Situation) -> Array:
        """The binding interval's columns."""
        problem = now.ahead(now.data)
        problem = replace(problem, cost=problem.cost + _FRICTION * self._system.stage.friction)
        vectors = self._window.vectors(problem)
        return self._share_ties(now, vectors, self._window.solve_vectors(vectors).values[0])

    def _share_ties(self, now: Situation, vectors: Vectors, values: Array) -> Array:
        """Equal offers in a zone share in proportion to their size, as far as their limits allow.

        Limits now are known. Those that come from reserve or later ramps are left to the LP: where
        it cannot reach the shares, the steps held too high and those held too low each share anew.
        """
        waiting = list(self._tied_steps(now.offers[self._steps]))
        if not waiting:
            return values
        size, lowest, highest = self._step_limits(now)
        tied = self._steps[np.concatenate(waiting)]
        tried = set()
        while waiting:
            group = waiting.pop()
            if len(group) < 2 or tuple(group) in tried:
                continue
            tried.add(tuple(group))
            columns = self._steps[group]
            shares = in_proportion(
                values[columns].sum(), size[group], lowest[group], highest[group]
            )
            if np.abs(values[columns] - shares).max() > _SAME_MW:
                values = self._pull(vectors, values, tied, columns, shares)
                excess = values[columns] - shares
                waiting += [group[excess < _SAME_MW], group[excess > -_SAME_MW]]
        return values

    def _pull(
        self, at: Vectors, values: Array, tied: Array, columns: Array, shares: Array
    ) -> Array:
        """Solve again, with a small reward for moving `columns` towards `shares`."""
        cost, lower, upper = at.cost.copy(), at.lower.copy(), at.upper.copy()
        lower[0, tied] = upper[0, tied] = values[tied]
        lower[0, columns] = np.minimum(values[columns], shares)
        upper[0, columns] = np.maximum(values[columns], shares)
        cost[0, columns] += _PULL * np.sign(values[columns] - shares)
        return self._window.solve_vectors(replace(at, cost=cost, lower=lower, upper=upper)).values[
            0
        ]

    def _tied_steps(self, offers: Array) -> list[Array]:
        if not np.array_equal(offers, self._offers):
            generators, groups = self._system.generators, defaultdict(list)
            for step, key in enumerate(
                zip(generators.zone[generators.step_owner], offers, strict=True)
            ):
                groups[key].append(step)
            self._offers = offers
            self._ties = [np.array(group) for group in groups.values() if len(group) > 1]
        return self._ties

    def _step_limits(self, now: Situation) -> tuple[Array, ...]:
        generators = self._system.generators
        minimum, available, ramp_up, ramp_down = (mw[0] for mw in generators.data(now.conditions))
        before = now.state[: len(available)]
        reach = np.maximum(minimum, before - ramp_down), np.minimum(available, before + ramp_up)
        return tuple(generators.on_steps(mw) for mw in (available, *reach))


def in_proportion(total: float, size: Array, lowest: Array, highest: Array) -> Array:
    """`total`, split at one common fraction of `size` except where a limit stops that."""
    sized = size > 0
    fractions = np.sort([0, *(lowest[sized] / size[sized]), *(highest[sized] / size[sized])])
    totals = np.clip(fractions[:, None] * size, lowest, highest).sum(axis=1)
    return np.clip(np.interp(total, totals, fractions) * size, lowest, highest)
