"""Agents' own profit maximisation over the window.

All plans are solved as one block-diagonal LP. No row joins two agents, and each block holds only
its agent's own limits, state and prices.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..market.situation import Situation
from ..market.system import System
from ..market.window import Problem, Shape, Vectors, Window
from ..scenarios.arrays import Array

# In $/MWh. Of equally good plans, this picks the one nearest to the reference.
_INERTIA = 1e-4


@dataclass(frozen=True)
class Response:
    """Each unit's best answer to its instruction."""

    values: Array
    gain: Array
    """Planned $ over following, by participant."""


class Planner:
    def __init__(self, name: str, system: System, lookahead: int) -> None:
        self._system, stage = system, system.stage
        outputs = stage.supply[system.energy_ports]
        self._tracked = sparse.vstack([outputs, stage.state[system.store_slice]], format="csr")
        self._unit_columns = np.flatnonzero(stage.column_owner < system.units)
        self._window = Window(name, system, Shape.path(lookahead, 0), tracked=self._tracked)

    def plan_freely(self, now: Situation, state: Array, prices: Array, reference: Array) -> Array:
        """What each participant would do now from `state`, with no award and no penalty."""
        targets = self._tracked @ reference
        inertia = np.full(len(targets), _INERTIA)
        return self._window.solve_vectors(
            self._vectors(now, state, prices), targets, inertia
        ).values[0]

    def respond(self, now: Situation, prices: Array, instructed: Array, penalty: float) -> Response:
        """This interval's award binds, and only this interval bears the penalty."""
        units = self._system.units
        targets = self._tracked @ instructed
        distance_cost = _INERTIA + penalty * (np.arange(len(targets)) < units)
        vectors = self._vectors(now, now.state, prices)
        bound = _holding(vectors, self._system.award_columns, instructed)
        best = self._window.solve_vectors(bound, targets, distance_cost)
        distance = np.abs(self._tracked @ best.values[0] - targets)
        gain = np.zeros(len(now.state))
        if distance.max() > 1e-9:
            following = _holding(vectors, self._unit_columns, instructed)
            followed = self._window.solve_vectors(following, targets, distance_cost)
            gain = followed.cost_by_participant() - best.cost_by_participant()
            gain[:units] -= penalty * distance[:units]
        return Response(best.values[0], gain * self._system.hours)

    def _vectors(self, now: Situation, state: Array, prices: Array) -> Vectors:
        true_cost = self._system.stage.cost
        return self._window.vectors(Problem(state, now.data, true_cost, now.end_value, prices))


def _holding(vectors: Vectors, columns: Array, values: Array) -> Vectors:
    lower, upper = vectors.lower.copy(), vectors.upper.copy()
    lower[0, columns] = upper[0, columns] = values[columns]
    return replace(vectors, lower=lower, upper=upper)
