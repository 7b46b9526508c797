"""SPMP against the thesis's example, and against cutting planes."""

import numpy as np
import pytest
from hypothesis import given

import rollmarket as rm
from cutting_planes import CuttingPlanes
from markets import market, near, unit
from random_markets import random_market, seeds
from rollmarket.market import sifting
from rollmarket.market.system import System
from rollmarket.market.window import Problem, Shape, Window
from rollmarket.scenarios.uncertainty.outlook import Outlook


def test_the_optimum_of_2_20_on_the_thesis_example():
    units = [
        unit(name, 100, cost, ramp_mw_per_min=ramp, initial_mw=start)
        for name, cost, ramp, start in (("u1", 28, 3, 95), ("u2", 30, 4, 35), ("u3", 40, 5, 0))
    ]
    system = System(market(units, [130]), 1 / 12)
    load = np.array([[130, 160, 200], [130, 160, 130], [130, 140, 180], [130, 140, 170.0]])
    outlook = Outlook(load[..., None], np.full((4, 3, 3), 100.0))
    data = system.data(system.conditions(outlook, None, np.zeros((2, 1))))
    problem = Problem(system.initial_state, data, system.stage.cost, 0 * system.initial_state)
    solution = Window("check", system, Shape.path(0, 3, paths=4)).solve(problem)
    assert solution.objective / 4 == near(12_970)
    assert solution.prices[0] == near([28])


def dual_function(planes, now, price):
    """(2.24) at a price for now, path by path, less a constant."""
    system, stage = planes.system, planes.system.stage
    data = planes.ties.nudged(now, now.forecasts.sampled(len(now.data), len(planes.windows)))
    cuts = [
        planes._cut(window, window.vectors(now.with_past(path)), price)
        for window, path in zip(planes.windows, data, strict=True)
    ]
    own = ~planes.linked
    margin = (now.offers - price @ planes.supply)[own]
    lower, upper = (bound[0, : len(own)][own] for bound in stage.bounds(data[0, :1]))
    load = -system.port_to_market @ stage.supply_from_data @ data[0, 0]
    stateless = np.minimum(margin * lower, margin * upper).sum() + price @ load
    return np.mean([cost - price @ supply for cost, supply in cuts]) + stateless


@given(seeds)
def test_cutting_planes_find_no_better_price(seed):
    scenario = random_market(seed, wind=True, market__lookahead=3, market__lookback=2)
    simulation = rm.Simulation(scenario, "spmp", seed)
    planes = CuttingPlanes(simulation.model.system, scenario.settings)
    for _ in range(3):
        simulation.step()
        clearing = simulation._outcomes()[0].clearing
        now = clearing.inputs
        theirs = dual_function(planes, now, planes.price(now))
        assert dual_function(planes, now, clearing.prices[0]) == pytest.approx(theirs, abs=1e-3)


def test_sampled_paths_move_the_price_and_sifting_does_not(monkeypatch):
    settings = {"time.intervals": 100, "market.lookahead": 6, "market.lookback": 4, "spmp.paths": 2}
    scenario = rm.load_scenario(
        "new-england", settings | {"wind.scale": 2, "agents.strategy": "follow"}
    )
    results = rm.compare(scenario, "pmp,spmp")
    assert (results["spmp"].prices.price - results["pmp"].prices.price).abs().max() > 0.1
    monkeypatch.setattr(sifting, "WORTHWHILE", np.inf)
    whole = rm.simulate(scenario, "spmp")
    assert results["spmp"].prices.price.tolist() == near(whole.prices.price.tolist())


def test_with_nothing_to_sample_spmp_is_pmp_and_says_so():
    result = rm.simulate("forecast-miss", "spmp")
    assert result.prices.price.tolist() == near([25, 35])
    assert result.notes == ("The scenario has no random process to sample, so SPMP is PMP.",)
