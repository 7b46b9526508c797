"""Scores one day, on true costs and metered output."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..agents.hindsight import best_response, least_cost
from ..market.lp import SolveError
from ..market.operator import Outcome
from ..market.system import System
from ..scenarios.arrays import Array
from ..scenarios.schema import Market

_A_CENT = 0.01


@dataclass(frozen=True)
class DayScores:
    settlement: pd.DataFrame
    totals: dict[str, float]


def score_day(
    day: int,
    system: System,
    market: Market,
    outcomes: Sequence[Outcome],
    end_value: Array,
    shadow_profit: Array,
) -> DayScores:
    """`outcomes` are the day's scored intervals, and `end_value` is the one figure for its end."""
    stage, hours, span = system.stage, system.hours, [outcome.cleared for outcome in outcomes]
    chosen = np.array([outcome.chosen for outcome in outcomes])
    data = np.array([cleared.data for cleared in span])
    prices = np.array([cleared.prices for cleared in span])
    inflow_mwh = np.sum([outcome.inflow_mwh for outcome in outcomes], axis=0)

    def accounts(values: Array, final_state: Array) -> tuple[Array, Array, Array]:
        """Revenue, cost, and the worth of energy stored by its own doing."""
        stored_value = end_value * (final_state - span[0].state - inflow_mwh)
        return (*system.earnings(values, data, prices), stored_value)

    revenue, cost, stored_value = accounts(chosen, outcomes[-1].state_after)
    deviation_mwh = hours * np.abs([outcome.deviation_mw for outcome in outcomes]).sum(axis=0)
    penalty = _padded(market.deviation_penalty * deviation_mwh, len(revenue))
    profit = revenue - cost + stored_value - penalty

    best = best_response(system, span, end_value)
    best_revenue, best_cost, best_value = accounts(best, stage.state @ best[-1])
    loc = best_revenue - best_cost + best_value - profit
    net_supply_mw = (system.port_to_market @ stage.port_mw(chosen, data).T).T
    cheapest = least_cost(system, span, end_value, net_supply_mw)
    _, least, least_value = accounts(cheapest, stage.state @ cheapest[-1])
    loc_floor = float((cost - stored_value).sum() - (least - least_value).sum())
    _check_bounds(loc, loc_floor, np.abs(revenue).sum() + np.abs(cost).sum())

    is_unit = np.arange(len(revenue)) < system.units
    paid = np.sum([outcome.activation.payment for outcome in outcomes], axis=0)
    settlement = _with_operator(
        day,
        system,
        revenue=revenue,
        cost=cost,
        penalty=penalty,
        profit=profit,
        loc_ex_post=np.maximum(loc, 0),
        loc_ex_ante=np.full(len(loc), np.nan),
        self_schedule_gain=shadow_profit - profit,
        make_whole=is_unit * np.maximum(-profit - penalty, 0),
        stored_value=stored_value,
        activation=_padded(paid, len(revenue)),
    )
    uncovered_mw = np.array([outcome.activation.uncovered_mw for outcome in outcomes])
    shortage, surplus = (hours * np.maximum(sign * uncovered_mw, 0).sum() for sign in (-1, 1))
    system_cost = (
        (cost - stored_value - end_value * inflow_mwh).sum()
        + sum(outcome.activation.production_cost for outcome in outcomes)
        + market.price_cap * shortage
        - market.price_floor * surplus
    )
    buyers = np.isin(system.kind_of, ["demand", "reserve"])
    short = [stage.columns["reserve", name] for name in ("short_up", "short_down")]
    totals = {
        "production_cost": cost[is_unit].sum(),
        "system_cost": system_cost,
        "consumer_payment": -revenue[buyers].sum(),
        "loc_floor": max(loc_floor, 0),
        **settlement[["loc_ex_post", "self_schedule_gain", "make_whole"]].sum(),
        "deviation_mwh": deviation_mwh.sum(),
        "shed_mwh": hours * chosen[:, stage.columns["demand", "shed"]].sum(),
        "uncovered_mwh": shortage + surplus,
        "spilled_mwh": hours * chosen[:, stage.columns["demand", "spill"]].sum(),
        "reserve_short_mwh": hours * chosen[:, np.concatenate(short)].sum(),
    }
    return DayScores(settlement, {name: float(total) + 0.0 for name, total in totals.items()})


def _check_bounds(loc: Array, loc_floor: float, turnover: float) -> None:
    """What was done is feasible with hindsight, so only a fault can break these bounds."""
    slack = _A_CENT + 1e-9 * turnover
    if not (loc.min() >= -slack and -slack <= loc_floor <= loc.sum() + slack):
        status = (
            f"LOC (least {loc.min():.2f}, total {loc.sum():.2f}) and its floor ({loc_floor:.2f})"
        )
        raise SolveError("hindsight", f"{status} are inconsistent")


def _padded(by_unit: Array, participants: int) -> Array:
    return np.pad(by_unit, (0, participants - len(by_unit)))


def _with_operator(day: int, system: System, **columns: Array) -> pd.DataFrame:
    """The operator takes the other side of every payment, so each such column sums to zero."""
    operator = dict.fromkeys(columns, 0.0) | {"loc_ex_ante": np.nan}
    operator |= {name: -columns[name].sum() for name in ("revenue", "penalty", "activation")}
    operator["profit"] = operator["revenue"] - operator["penalty"]
    return pd.DataFrame(
        {
            "day": day,
            "participant": [*system.names, "operator"],
            "kind": [*system.kind_of.tolist(), "operator"],
            **{name: np.append(column, operator[name]) + 0.0 for name, column in columns.items()},
        }
    )
