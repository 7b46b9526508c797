"""What could have been done over a span, had all of it been known at its start."""

from collections.abc import Sequence

import numpy as np

from ..market.situation import Cleared
from ..market.system import System
from ..market.window import Problem, Shape, Window
from ..scenarios.arrays import Array


def best_response(system: System, span: Sequence[Cleared], end_value: Array) -> Array:
    """Each participant's own most profitable columns at the cleared prices (2.4), by interval."""
    prices = np.array([cleared.prices for cleared in span])[:, system.stage.port_market]
    problem = Problem(span[0].state, _data(span), system.stage.cost, end_value, prices)
    window = Window("hindsight profit", system, Shape.path(len(span), 0), sift=True)
    return window.solve(problem).values


def least_cost(
    system: System, span: Sequence[Cleared], end_value: Array, net_supply_mw: Array
) -> Array:
    """The cheapest columns that give the same net supply in every market, by interval."""
    problem = Problem(span[0].state, _data(span), system.stage.cost, end_value, None, net_supply_mw)
    window = Window("hindsight cost", system, Shape.path(0, len(span)), sift=True)
    return window.solve(problem).values


def _data(span: Sequence[Cleared]) -> Array:
    return np.array([cleared.data for cleared in span])
