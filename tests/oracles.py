"""Independent answers, written from the stated rules with SciPy and none of the product's LPs."""

import numpy as np
from scipy.optimize import linprog


def _most(gain, rows, limits, bounds):
    solved = linprog(-gain, rows, limits, bounds=bounds)
    assert solved.status == 0
    return -solved.fun


def _prices(result, zone):
    table = result.prices[result.prices.zone == zone]
    table = table.pivot(index="interval", columns="product", values="price")
    return (
        table.reindex(columns=["energy", "reserve_up", "reserve_down"], fill_value=0).to_numpy().T
    )


def best_generator_profit(result, unit):
    """Over a whole run. The variables are output, upward and downward reserve, and cost."""
    scenario = result.scenario
    minutes, reserves = scenario.settings.time.step_minutes, scenario.settings.reserves
    price = _prices(result, unit.zone)
    n, size = price.shape[1], unit.p_max_mw
    available = np.asarray(
        scenario.tables().get("availability", {}).get(unit.name, [size] * n), float
    )
    before = np.r_[size, available[:-1]]
    minimum = np.minimum(unit.p_min_mw, available)
    rate = 1e6 if unit.ramp_mw_per_min is None else unit.ramp_mw_per_min
    ramp = np.full(n, rate * minutes, float)
    ramp[0] = 1e6 if unit.initial_mw is None else ramp[0]
    start = np.eye(n)[0] * (unit.initial_mw or 0)
    p, up, down, cost = np.eye(4 * n).reshape(4, n, -1)
    change = p - np.eye(n, k=-1) @ p
    rows = [p + up, down - p, change, -change]
    limits = [
        available,
        -minimum,
        np.maximum(ramp, minimum - np.minimum(unit.p_min_mw, before)) + start,
        np.maximum(ramp, before - available) - start,
    ]
    steps = [(o.up_to_mw, o.cost_per_mwh) for o in scenario.assets.offers if o.name == unit.name]
    edge = so_far = 0
    for end, slope in steps or [(size, unit.cost_per_mwh)]:
        rows.append(slope * p - cost)
        limits.append(np.full(n, slope * edge - so_far))
        edge, so_far = end, so_far + slope * (end - edge)
    reach = rate * reserves.response_minutes * unit.reserves
    bounds = [(0, None)] * n + [(0, reach)] * 2 * n + [(None, None)] * n
    gain = np.r_[price.ravel(), -np.ones(n)] * minutes / 60
    return _most(gain, np.vstack(rows), np.concatenate(limits), bounds)


def best_storage_profit(result, unit):
    """Over a whole run, at a stated end value. The variables are charge, discharge and reserves."""
    settings = result.scenario.settings
    h = settings.time.step_minutes / 60
    sustain = max(h, settings.reserves.sustain_minutes / 60)
    energy_price, up_price, down_price = _prices(result, unit.zone)
    n, into, out = len(energy_price), unit.charge_efficiency, unit.discharge_efficiency
    activated = result.dispatch[result.dispatch.unit == unit.name].activated_mw.to_numpy()
    inflow = h * np.where(activated > 0, -activated / out, -activated * into)
    given = unit.initial_mwh + np.cumsum(inflow) - inflow
    c, d, up, down = np.eye(4 * n).reshape(4, n, -1)
    net = h * (into * c - d / out)
    before = np.tri(n, k=-1) @ net
    level = before + net
    room, power = unit.energy_mwh - given, np.full(n, unit.power_mw)
    constraints = [
        (c + d, power),
        (before + h * into * c, room),
        (h * d / out - before, given),
        (d - c + up, power),
        (c - d + down, power),
        (sustain * up / out - level, given),
        (level + sustain * into * down, room),
        (level, room - inflow),
        (-level, given + inflow),
    ]
    gain = h * (energy_price @ (d - c) + up_price @ up + down_price @ down)
    rows, limits = zip(*constraints, strict=True)
    gain += unit.end_value_per_mwh * level[-1]
    return _most(gain, np.vstack(rows), np.concatenate(limits), (0, None))


def flows_can_cover(imbalance, ends, forward, backward, reserve, upward=True):
    """The flow problem (3.1), or (3.2): can activation and flows balance each zone?"""
    leaving = np.zeros((len(imbalance), len(ends)))
    for k, (origin, destination) in enumerate(ends):
        leaving[origin, k], leaving[destination, k] = 1, -1
    bounds = [(None, mw) if upward else (-mw, None) for mw in reserve]
    bounds += [(-back, ahead) for ahead, back in zip(forward, backward, strict=True)]
    matrix = np.hstack([-np.eye(len(imbalance)), leaving])
    return linprog(np.zeros(len(bounds)), A_eq=matrix, b_eq=imbalance, bounds=bounds).status == 0


def best_expected_profit(result, unit, foresight):
    """A generator's, from energy alone, as (2.13): its own output along each path of the tree,
    which without foresight must agree wherever two paths share a node."""
    scenario, nodes = result.scenario, result.nodes.set_index("node")
    minutes = scenario.settings.time.step_minutes
    price = result.unit_prices[result.unit_prices.unit == unit.name].set_index("node").price
    available = (
        scenario.tables()["tree"].set_index("node").get(unit.name, 0 * price + unit.p_max_mw)
    )
    ramp = 1e6 if unit.ramp_mw_per_min is None else unit.ramp_mw_per_min * minutes
    steps = [(o.up_to_mw, o.cost_per_mwh) for o in scenario.assets.offers if o.name == unit.name]
    visits = []
    for leaf in nodes.index.difference(nodes.parent.dropna()):
        path = [leaf]
        while nodes.interval[path[0]]:
            path.insert(0, nodes.parent[path[0]])
        visits += [(node, nodes.probability[leaf]) for node in path]
    p, cost = np.eye(2 * len(visits)).reshape(2, len(visits), -1)
    rows, bounds, first = [], [], {}
    for i, (node, _) in enumerate(visits):
        is_root, now = not nodes.interval[node], available[node]
        before = unit.p_max_mw if is_root else available[visits[i - 1][0]]
        minimum = min(unit.p_min_mw, now)
        bounds.append((minimum, now))
        change, start = (p[i], unit.initial_mw) if is_root else (p[i] - p[i - 1], 0)
        if start is not None:
            rows.append((change, start + max(ramp, minimum - min(unit.p_min_mw, before))))
            rows.append((-change, max(ramp, before - now) - start))
        edge = so_far = 0
        for end, slope in steps or [(unit.p_max_mw, unit.cost_per_mwh)]:
            rows.append((slope * p[i] - cost[i], slope * edge - so_far))
            edge, so_far = end, so_far + slope * (end - edge)
        if not foresight:
            other = first.setdefault(node, i)
            rows += [(p[i] - p[other], 0), (p[other] - p[i], 0)]
    gain = sum(chance * (price[node] * p[i] - cost[i]) for i, (node, chance) in enumerate(visits))
    matrix, limits = zip(*rows, strict=True)
    return _most(gain * minutes / 60, matrix, limits, bounds + [(None, None)] * len(visits))


def least_reserve_cost(imbalances, ends, forward, backward, zones):
    """The cheapest upward reserve with flows of its own for each sample, or infinity."""
    count, size = imbalances.shape
    leaving = np.zeros((size, len(ends)))
    for k, (origin, destination) in enumerate(ends):
        leaving[origin, k], leaving[destination, k] = 1, -1
    matrix = np.hstack([-np.tile(np.eye(size), (count, 1)), np.kron(np.eye(count), leaving)])
    bounds = [(0, cap) for cap in zones.max_reserve_mw.fillna(np.inf)]
    bounds += zip(-backward.ravel(), forward.ravel(), strict=True)
    cost = np.r_[zones.reserve_cost, np.zeros(count * len(ends))]
    solved = linprog(cost, matrix, imbalances.ravel(), bounds=bounds)
    return solved.fun if solved.success else np.inf
