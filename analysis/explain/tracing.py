"""Splits a price into the marginal participant's offer, and what moves the price from it.

One more MW is met by a change that keeps the pricing problem at its optimum. The participant that
supplies most of it is marginal. It breaks even on its whole change, over all intervals and
products, so the price in its zone is its offer plus what it loses on the rest. Any difference
between its zone's price and the one asked for is the worth of the full lines between them.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...market.clearing.inputs import PricingProblem
from ...market.participants.base import ENERGY
from ...market.participants.end_value import EndValue
from ...market.window import PRICED, Window
from ...scenarios.support.arrays import Array
from .nearest_optimum import NO_COST, nearest

SAME_PRICE = 0.005
"""In $/MWh: prices this close are the same, to the cent."""
_AT_LIMIT_MW = 1e-7
_NOTHING = 1e-7
# Of moving a MW: where there is room, off a limit, and through one. Only a tie needs the last.
_INSIDE, _OFF_LIMIT, _THROUGH_LIMIT = 1.0, 1.1, 1e3
_CARRYING = 0.01
_LAST_RESORT = 1e-5
_BEYOND_NUDGE_MW = 0.005


@dataclass(frozen=True)
class Part:
    """`amount` $/MWh of the price. `mw` goes with each MW more from the marginal participant."""

    cause: str
    """offer, ramp, past prices, storage, reserve, lines, losses, or for reserve, energy."""
    amount: float
    interval: int
    mw: float
    price: float | None = None
    offer: float | None = None
    product: int | None = ENERGY
    """None for energy left in store, and `mw` is then in MWh."""
    line: int | None = None


@dataclass(frozen=True)
class Trace:
    """A price in $/MWh, and the parts that add up to it."""

    price: float
    marginal: int
    """The participant."""
    zone: int
    """Where it supplies."""
    parts: list[Part]
    border: tuple[int, int, int, float] | None
    """A full line that sets this price apart: from, to, its far end, and the price there."""
    is_random: bool
    is_balanced: bool = True
    """Whether nothing was in fact shed or spilled in that zone."""


class Tracer:
    """Solves a pricing problem, and traces the prices of one `pool` of its nodes."""

    def __init__(self, posed: PricingProblem, tie: str, pool: int = 0) -> None:
        self._pool = pool
        self._posed, self._shape, self._sign = posed, posed.shape, 1 if tie == "next" else -1
        self._system, self._stage = posed.start.system, posed.start.system.stage
        self._window = Window("explanation", self._system, posed.shape)
        self._at = self._window.vectors(posed.problem)
        self._solution = self._window.solve_vectors(self._at)
        self._physics = self._window.matrix[: self._at.row_lower.size]
        self._balance = self._window.matrix[self._at.row_lower.size :]
        self._now = np.flatnonzero(posed.shape.pool == pool)
        self._interval = posed.start.interval + posed.shape.offset
        self._chance = posed.shape.weight / self._window.pool_weight[pool]
        self._pool_prices = np.empty((len(self._window.pool_weight), self._system.markets))
        self._pool_prices[posed.shape.pool[posed.shape.pool != PRICED]] = self._solution.prices
        self.prices: Array = self._pool_prices[pool]
        """By market."""

    def trace(self, market: int) -> Trace:
        """The price in one market."""
        system, stage, zones = self._system, self._stage, len(self._system.zones)
        change = self._response(market)
        supplied = stage.supply @ (self._chance[self._now] @ change[self._now])
        supplies = stage.port_market // zones == market // zones
        supplies &= system.kind_of[stage.port_owner] != "network"
        port = int(np.argmax(np.where(supplies, supplied.round(6), -np.inf)))
        owner, home = int(stage.port_owner[port]), int(stage.port_market[port])
        own = change * (stage.column_owner == owner) / supplied[port]
        parts = [*self._own_parts(owner, market // zones, own), *self._line_parts(home, market)]
        border = self._border(market) if market < zones else None
        price = float(self.prices[market])
        told = self._posed.start.instructed
        ran = self._values[self._now[0]] if told is None or self._pool else told
        is_balanced = bool(ran[self._unmet[:, home % zones]].sum() < _BEYOND_NUDGE_MW)
        return Trace(price, owner, home % zones, parts, border, self._posed.is_random, is_balanced)

    @cached_property
    def _unmet(self) -> Array:
        """The columns of each zone's shed, and of its spill."""
        return np.array([self._system.demand.shed_columns, self._system.demand.spill_columns])

    @cached_property
    def _values(self) -> Array:
        """An optimum that, like dispatch, takes an offer at the cap or floor before it sheds or
        spills. The duals hold for every optimum."""
        values, cost = self._solution.values, self._at.cost.copy()
        if not values[:, self._unmet].any():
            return values
        cost[:, self._unmet.ravel()] += _LAST_RESORT * self._shape.weight[:, None]
        window = Window("explanation", self._system, self._shape)
        return window.solve_vectors(replace(self._at, cost=cost)).values

    @cached_property
    def _reduced_costs(self) -> Array:
        """In $/MWh, by node and column."""
        duals = self._pool_prices * self._window.pool_weight[:, None]
        paid = self._physics.T @ self._solution.row_duals.ravel()
        paid += self._balance.T @ duals.ravel()
        return (self._at.cost - paid.reshape(self._at.cost.shape)) / self._shape.weight[:, None]

    def _response(self, market: int) -> Array:
        """The least change of columns, by node, that meets one more MW at exactly the price.

        Any change does so that moves only columns and rows whose duals are zero.
        """
        at, values = self._at, self._values.ravel()
        free = np.flatnonzero(np.abs(self._reduced_costs) < NO_COST)
        physics = self._physics[:, free]
        binds = (np.abs(self._solution.row_duals) > NO_COST * self._shape.weight[:, None]).ravel()
        activity = self._physics @ values
        row_limits = _at_limits(activity, at.row_lower, at.row_upper)
        touched = np.flatnonzero(row_limits.any(axis=0) & ~binds & (np.diff(physics.indptr) > 0))

        limits = _at_limits(values, at.lower, at.upper)[:, free]
        moving = np.where(limits.any(axis=0), _OFF_LIMIT, _INSIDE)
        owners = self._stage.column_owner[free % self._stage.width]
        moving[self._system.kind_of[owners] == "network"] = _CARRYING
        costs = np.hstack(
            [np.where(limits, _THROUGH_LIMIT, moving), _THROUGH_LIMIT * row_limits[:, touched]]
        )
        held = sparse.vstack([self._balance[:, free], physics[np.flatnonzero(binds)]])
        wanted = np.zeros(held.shape[0])
        wanted[self._pool * self._system.markets + market] = self._sign
        tracked = sparse.vstack([sparse.eye_array(len(free)), physics[touched]])
        change, endless = np.zeros(len(values)), np.full(len(free), np.inf)
        change[free] = self._sign * nearest(
            held, (-endless, endless), (wanted, wanted), tracked, 0 * costs[0], tuple(costs)
        )
        return change.reshape(at.cost.shape)

    def _own_parts(self, owner: int, wanted: int, change: Array) -> Iterator[Part]:
        """What the marginal participant offers, and loses, on each product in each interval."""
        stage, change = self._stage, change * self._chance[:, None]
        for port in np.flatnonzero(stage.port_owner == owner).tolist():
            product = int(stage.port_market[port]) // len(self._system.zones)
            sums = self._at_port(port, change, product == wanted)
            for (interval, is_asked), (mw, cost, earned) in sorted(sums.items()):
                if is_asked:
                    yield Part("offer", cost, interval, 1.0, None, cost, product)
                elif abs(cost - earned) > NO_COST:
                    cause = self._cause(owner, interval, product, wanted)
                    price, offer = (earned / mw, cost / mw) if abs(mw) > _NOTHING else (None, None)
                    yield Part(cause, cost - earned, interval, mw, price, offer, product)
        leaves = np.setdiff1d(np.arange(len(change)), self._shape.parent)
        left_mwh = (stage.state @ change[leaves].sum(axis=0))[owner] / self._system.hours
        if self._system.kind_of[owner] == "storage" and abs(left_mwh) > _NOTHING:
            worth = self._system.worth(EndValue.of(self._posed.problem.end_value))
            value = worth @ change[leaves].sum(axis=0) / self._system.hours / left_mwh
            last = int(self._interval.max())
            yield Part("storage", -value * left_mwh, last, left_mwh, value, product=None)

    def _at_port(self, port: int, change: Array, is_wanted: bool) -> dict[tuple[int, bool], Array]:
        """MW, offered cost and earnings, by interval and whether it is the price in question."""
        start, shape, problem = self._posed.start, self._shape, self._posed.problem
        costs = np.broadcast_to(problem.cost, (*problem.data.shape[:-1], self._stage.width))
        costs = costs.reshape(-1, self._stage.width)
        supply = self._stage.supply[[port]].toarray()[0]
        sums: dict[tuple[int, bool], Array] = defaultdict(lambda: np.zeros(3))
        for node in np.flatnonzero(np.abs(change) @ np.abs(supply) > _NOTHING):
            if (pool := shape.pool[node]) == PRICED:
                price = start.past[shape.offset[node]].prices[port]
            else:
                price = self._pool_prices[pool, self._stage.port_market[port]]
            mw, cost = supply @ change[node], costs[node] * (supply != 0) @ change[node]
            key = int(self._interval[node]), bool(is_wanted and pool == self._pool)
            sums[key] += mw, cost, price * mw
        return sums

    def _cause(self, owner: int, interval: int, product: int, wanted: int) -> str:
        if product != ENERGY:
            return "reserve"
        if wanted != ENERGY and interval == self._interval[self._now[0]]:
            return "energy"
        if interval < self._posed.start.interval:
            return "past prices"
        return "storage" if self._system.kind_of[owner] == "storage" else "ramp"

    def _line_parts(self, home: int, market: int) -> Iterator[Part]:
        """For each full line, its worth times its share of a MW that goes from `home` to here.

        The rest of the difference between the two prices is what that MW loses on its way.
        """
        if abs(gap := self.prices[market] - self.prices[home]) < NO_COST:
            return
        network, node = self._system.network, self._now[0]
        lines, interval = network.flow_columns[0], int(self._interval[node])
        worth = -self._reduced_costs[node, lines]
        loops = self._stage.matrix[network.loop_rows][:, lines]
        held = sparse.vstack([network.incidence(), loops], "csr")
        wanted, endless = np.zeros(held.shape[0]), np.full(len(lines), np.inf)
        wanted[[home, market]] = -1, 1
        costs, each = _CARRYING + np.abs(worth), sparse.eye_array(len(lines))
        flows = nearest(
            held, (-endless, endless), (wanted, wanted), each, 0 * costs, (costs, costs)
        )
        for k in np.flatnonzero(np.abs(worth * flows) > NO_COST).tolist():
            yield Part("lines", worth[k] * flows[k], interval, flows[k], worth[k], line=k)
        if network.losses.is_lossy and abs(gap - worth @ flows) > NO_COST:
            yield Part("losses", gap - worth @ flows, interval, 0)

    def _border(self, zone: int) -> tuple[int, int, int, float] | None:
        """Of the full lines with this price at one end only, the one that is worth most."""
        worth = -self._reduced_costs[self._now[0], self._system.network.flow_columns[0]]
        gap = np.abs(self.prices - self.prices[zone])
        for k in np.argsort(-np.abs(worth), kind="stable"):
            ends = self._system.network.ends[k][:: 1 if worth[k] > 0 else -1]
            near, far = sorted(ends, key=gap.__getitem__)
            if gap[near] < NO_COST and min(abs(worth[k]), gap[far]) > SAME_PRICE:
                return ends[0], ends[1], far, float(self.prices[far])
        return None


def _at_limits(values: Array, lower: Array, upper: Array) -> Array:
    """Whether each is at its lower limit, and at its upper."""
    return np.array([values - lower.ravel(), upper.ravel() - values]) < _AT_LIMIT_MW
