"""Generators: stepped costs, ramps, availability and reserve."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...scenarios.arrays import Array
from ...scenarios.assets import Assets
from ...scenarios.schema import Generator, Offer, Reserves
from .base import DOWN, ENERGY, UP, Conditions, Terms


class Generators:
    kind = "generator"
    inputs: Sequence[str] = ("minimum_mw", "available_mw", "ramp_up_mw", "ramp_down_mw")

    def __init__(self, assets: Assets, hours: float, reserves: Reserves | None) -> None:
        self.units = units = assets.generators
        self.names: Sequence[str] = [unit.name for unit in units]
        self.initial_state: Sequence[float] = [unit.initial_mw or 0.0 for unit in units]
        self.zone = np.array([*map(assets.zone_names.index, (unit.zone for unit in units))], int)
        self._home = [*map(assets.reserve_home.__getitem__, (unit.zone for unit in units))]
        self.p_max_mw = np.array([unit.p_max_mw for unit in units])
        self._p_min_mw = np.array([unit.p_min_mw for unit in units])
        self._starts_free = np.array([unit.initial_mw is None for unit in units], bool)
        self._ramp_mw = np.array([_reach_mw(unit, hours * 60) for unit in units])
        self._response_mw = np.array(
            [
                _reach_mw(u, reserves.response_minutes) if reserves and u.reserves else 0
                for u in units
            ]
        )
        offers = defaultdict(list)
        for offer in assets.offers:
            offers[offer.name].append(offer)
        self._curves = [_curve(unit, offers[unit.name]) for unit in units]
        steps = [(i, *step) for i, curve in enumerate(self._curves) for step in curve]
        owner, self.step_start_mw, self.step_width_mw, _ = np.reshape(steps, (-1, 4)).T
        self.step_owner = owner.astype(int)

    def physics(self, block: Any, member: int, before: Any, given: Any) -> Terms:
        """In MW, with output the sum of the steps:

        minimum <= output - down,  output + up <= available    (dual: worth of a MW of room)
        -ramp_down <= output - before <= ramp_up               (dual: worth of a MW of ramp)
        up, down <= what it can ramp within the response time
        """
        curve, zone = self._curves[member], self.zone[member]
        block.step = pyo.Var(range(len(curve)), bounds=lambda _, k: (0, curve[k][1]))
        output = sum(block.step.values())
        supply = {(ENERGY, zone): output}
        if self._response_mw[member]:
            block.up = up = pyo.Var(bounds=(0, self._response_mw[member]))
            block.down = down = pyo.Var(bounds=(0, self._response_mw[member]))
            supply |= {(UP, self._home[member]): up, (DOWN, self._home[member]): down}
            block.headroom = pyo.Constraint(expr=output + up <= given.available_mw)
            block.footroom = pyo.Constraint(expr=output - down >= given.minimum_mw)
        block.most = pyo.Constraint(expr=output <= given.available_mw)
        block.least = pyo.Constraint(expr=output >= given.minimum_mw)
        if self._ramp_mw[member] < self.p_max_mw[member]:
            block.ramp_up = pyo.Constraint(expr=output - before <= given.ramp_up_mw)
            block.ramp_down = pyo.Constraint(expr=before - output <= given.ramp_down_mw)
        cost = sum(price * block.step[k] for k, (_, _, price) in enumerate(curve))
        return Terms(supply, cost, state=output)

    def data(self, conditions: Conditions) -> Sequence[Array]:
        """Availability overrides minimum and ramp, so that a trip leaves the unit feasible."""
        available, before = conditions.available_mw, conditions.available_before_mw
        minimum = np.minimum(self._p_min_mw, available)
        ramp = np.where(conditions.is_first & self._starts_free, self.p_max_mw, self._ramp_mw)
        ramp_up = np.maximum(ramp, minimum - np.minimum(self._p_min_mw, before))
        return minimum, available, ramp_up, np.maximum(ramp, before - available)

    def reach_mw(self, conditions: Conditions, before_mw: Array) -> tuple[Array, Array]:
        """The least and the most that each unit can produce in the first interval."""
        minimum, available, up, down = (mw[0] for mw in self.data(conditions))
        return np.maximum(minimum, before_mw - down), np.minimum(available, before_mw + up)

    def on_steps(self, output_mw: Array) -> Array:
        """How each unit's output fills its steps, cheapest first."""
        return np.clip(output_mw[self.step_owner] - self.step_start_mw, 0, self.step_width_mw)

    def deliverable_mw(self, available_mw: Array) -> Array:
        """The most reserve that each unit could hold in one direction."""
        return np.minimum(self._response_mw, np.maximum(available_mw - self._p_min_mw, 0))


def _reach_mw(unit: Generator, minutes: float) -> float:
    if unit.ramp_mw_per_min is None:
        return unit.p_max_mw
    return min(unit.p_max_mw, unit.ramp_mw_per_min * minutes)


def _curve(unit: Generator, offers: Sequence[Offer]) -> list[tuple[float, float, float]]:
    """Start, width and cost of each step. Neighbours with the same cost are one step."""
    ends = {offer.cost_per_mwh: min(offer.up_to_mw, unit.p_max_mw) for offer in offers}
    curve: list[tuple[float, float, float]] = []
    start = 0.0
    for cost, end in (ends or {unit.cost_per_mwh: unit.p_max_mw}).items():
        if end > start or not curve:
            curve.append((start, end - start, cost))
        start = end
    return curve
