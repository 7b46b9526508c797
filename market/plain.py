"""A whole window as an ordinary Pyomo model, from the same blocks as the fast path.

It is for export and for other solvers, and it is the cross-check on the compiled LP.
"""

from collections import defaultdict
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..scenarios.schema import PRODUCTS
from .system import System
from .window import Problem


def plain_model(system: System, problem: Problem) -> Any:
    """A path's model. `model.balance[k, product, zone]` has the price as its dual, in $/MWh.

    k counts from the window's first interval, and the objective `model.cost` is in $ an hour.
    """
    priced = np.empty((0, 0)) if problem.prices is None else problem.prices
    model = pyo.ConcreteModel(name="window")
    model.interval = pyo.Block(range(len(problem.data)), range(len(system.names)))
    state, total = list(problem.state), 0.0
    supply: dict[tuple[int, str, str], Any] = defaultdict(int)
    costs = np.broadcast_to(problem.cost, (len(problem.data), len(system.stage.cost)))
    for k, data in enumerate(problem.data):
        variables, ports = [], []
        for who, (kind, member, given) in enumerate(_members(system, data)):
            block = model.interval[k, who]
            terms = kind.physics(block, member, state[who], given)
            state[who] = terms.state
            variables += block.component_data_objects(pyo.Var)
            ports += sorted(terms.supply.items())
        total += sum(cost * x for cost, x in zip(costs[k], variables, strict=True) if cost)
        for port, ((product, zone), mw) in enumerate(ports):
            if k < len(priced):
                total -= priced[k, port] * mw
            else:
                supply[k, PRODUCTS[product], system.zones[zone]] += mw
    total -= (
        sum(value * end for value, end in zip(problem.end_value, state, strict=True)) / system.hours
    )
    model.balance = pyo.Constraint(list(supply), rule=lambda _, *market: supply[market] == 0)
    model.cost = pyo.Objective(expr=total)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def _members(system: System, data: Any) -> list[tuple[Any, int, SimpleNamespace]]:
    members, start = [], 0
    for kind in system.kinds:
        size = len(kind.inputs) * len(kind.names)
        inputs = data[start : start + size].reshape(len(kind.inputs), len(kind.names))
        for member, numbers in enumerate(inputs.T.tolist()):
            members.append(
                (kind, member, SimpleNamespace(**dict(zip(kind.inputs, numbers, strict=True))))
            )
        start += size
    return members
