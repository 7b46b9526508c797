"""One pricing window, solved in several ways."""

import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pyomo.environ as pyo

import rollmarket as rm
from rollmarket.market.plain import plain_model
from rollmarket.market.pricing import pmp, spmp
from timing import new_england, timed

sys.path.insert(0, str(Path(__file__).parent.parent))
from cutting_planes import CuttingPlanes

MORNING = range(72, 108)


def morning(scenario):
    """What the operator knew in each interval of the morning ramp."""
    simulation, inputs = rm.Simulation(scenario, "pmp"), []
    for interval in range(MORNING.stop):
        simulation.step()
        if interval in MORNING:
            inputs.append(simulation._outcomes()[0].clearing.inputs)
    return inputs


def side_by_side(title, inputs, ways):
    """The first window warms each way up. Later ones are timed, and compared with the first way."""
    print(title)
    first = None
    for name, price in ways.items():
        price(inputs[0])
        seconds, prices = zip(*(timed(price, now) for now in inputs[1:]), strict=True)
        first = first or (np.mean(seconds), np.array(prices))
        gap = np.abs(prices - first[1]).max()
        ratio = np.mean(seconds) / first[0]
        print(f"  {name:24}{1e3 * np.mean(seconds):8.1f} ms  x{ratio:<6.1f} price gap {gap:.4f}")


def rebuilt(rule):
    def price(now):
        model = plain_model(now.system, now.with_past(rule.ties.nudged(now, now.conditions)))
        assert pyo.check_optimal_termination(pyo.SolverFactory("highs").solve(model))
        return [model.dual[model.balance[len(now.past), "energy", z]] for z in now.system.zones]

    return price


def windows(scenario):
    inputs = morning(scenario)
    system, settings = inputs[0].system, scenario.settings
    zones, rule = len(system.zones), pmp.Pmp(system, settings, None)
    ways = {"live LP": lambda now: rule.price(now)[0, :zones], "Pyomo, rebuilt": rebuilt(rule)}
    side_by_side("A PMP window", inputs, ways)

    sifted, planes = (
        spmp.Spmp(system, settings, None),
        CuttingPlanes(system, settings, tolerance=0.01),
    )
    with mock.patch("rollmarket.market.sifting.WORTHWHILE", np.inf):
        whole = spmp.Spmp(system, settings, None)
        whole.price(inputs[0])
    ways = {
        "one LP, sifted": lambda now: sifted.price(now)[0, :zones],
        "one LP, whole": lambda now: whole.price(now)[0, :zones],
        "cutting planes": lambda now: planes.price(now)[:zones],
    }
    side_by_side("An SPMP window", inputs, ways)
    print(f"  cutting planes took {np.mean(planes.rounds):.1f} rounds")


def main(data):
    with tempfile.TemporaryDirectory() as scratch:
        scenario = new_england(data, Path(scratch, "ne"))
    windows(rm.load_scenario(scenario, {"reserves.sizing": "daily"}))
