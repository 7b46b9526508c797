"""Random markets for property tests. Round numbers make ties and degenerate LPs common."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import rollmarket as rm
from markets import line, series, store, unit

seeds = st.integers(0, 2**32 - 1)


def random_market(seed, *, uncertain=True, noisy=False, wind=None, **overrides):
    """`uncertain` adds wrong forecasts and wind. Overrides are keys with `__` for the dot."""
    rng = np.random.default_rng(seed)
    wind = uncertain and rng.random() < 0.5 if wind is None else wind

    def pick(*options):
        return options[rng.integers(len(options))]

    zones, count = ["a", "b", "c"][: pick(1, 2, 3)], pick(3, 5, 8)
    generators, offers, availability = [], [], {}
    for i in range(pick(2, 3, 5, 7)):
        size, cost = pick(40, 100, 150), pick(-20, 10, 30, 30, 45, 80)
        minimum = pick(0, 0, 0, 30)
        generators.append(
            unit(
                f"g{i}",
                size,
                cost,
                pick(*zones),
                p_min_mw=minimum,
                reserves=pick(True, True, False),
            )
            | {
                "ramp_mw_per_min": pick(None, 0, 1, 2, 2, 5),
                "initial_mw": pick(None, minimum, size),
            }
        )
        if rng.random() < 0.3:
            offers += [(f"g{i}", 20, cost), (f"g{i}", size, cost + pick(0, 15, 20))]
        if rng.random() < 0.3:
            availability[f"g{i}"] = [pick(size, size, size, 20, 0) for _ in range(count)]
    if wind:
        generators.append(unit("wind", 150, 0, pick(*zones), kind="wind"))
    storage = [
        store(f"s{i}", pick(12, 30), 6, pick(*zones), initial_mwh=pick(0, 2, 6))
        | {"charge_efficiency": pick(1, 0.9), "discharge_efficiency": pick(1, 0.8)}
        | {"end_value_per_mwh": pick(None, 0, 35)}
        for i in range(pick(0, 1, 2))
    ]
    pairs = [(a, b) for a in zones for b in zones if a < b and rng.random() < 0.8]
    load = {zone: 10 * rng.integers(0, 20 // len(zones) + 1, count) for zone in zones}

    def forecast(actual, shift):
        rows = [
            {"issued": t, "interval": u} | {name: shift(name, mw[u]) for name, mw in actual.items()}
            for t in range(count)
            for u in range(t + 1, count)
        ]
        return pd.DataFrame(rows) if uncertain and actual else None

    settings = {
        "market.lookahead": pick(1, 2, 4),
        "market.lookback": pick(1, 2, 4),
        "market.price_tie": pick("next", "next", "last"),
        "time.step_minutes": pick(5, 5, 15),
        "reserves.sizing": pick("none", "fixed", "daily" if noisy else "fixed"),
        "reserves.samples": 100,
        "reserves.epsilon": 0.05,
        "spmp.paths": 4,
    }
    return rm.build_scenario(
        settings | {key.replace("__", "."): value for key, value in overrides.items()},
        generators=pd.DataFrame(generators),
        offers=pd.DataFrame(offers, columns=["name", "up_to_mw", "cost_per_mwh"]),
        storage=pd.DataFrame(storage),
        lines=pd.DataFrame(
            [line(*p, pick(0, 20, 90), reverse_limit_mw=pick(None, 10)) for p in pairs]
        ),
        zones=pd.DataFrame(
            {"name": zone, "imbalance_std_mw": pick(3, 10) * noisy}
            | {"reserve_up_mw": pick(0, 5, 25), "reserve_down_mw": pick(0, 5, 25)}
            for zone in zones
        ),
        load=series(load),
        load_forecast=forecast(load, lambda _, mw: mw + pick(-20, 0, 30)),
        availability=series(availability) if availability else None,
        availability_forecast=forecast(availability, lambda _, mw: pick(mw, mw, 10)),
    )


def random_tree(seed, *, noisy=False, **overrides):
    """A random market's assets on an unbalanced tree, which the window spans unless overridden."""
    base = random_market(seed, uncertain=False, noisy=noisy)
    rng, tables = np.random.default_rng(seed + 1), base.tables()
    zones, first = base.assets.zone_names, base.assets.generators[0]
    rows = [{"node": "root", "parent": None, "probability": 1}]
    depth = {"root": 0}
    for row in rows:
        row |= {zone: 10 * rng.integers(0, 20 // len(zones) + 1) for zone in zones}
        row[first.name] = rng.choice([first.p_max_mw, first.p_max_mw, 20])
        odds = rng.integers(1, 5, rng.choice([0, 1, 2, 2, 3]) if depth[row["node"]] else 2)
        for weight in odds if depth[row["node"]] < 3 and len(rows) < 12 else []:
            name = f"{rng.integers(100)}/{len(rows)}"
            depth[name] = depth[row["node"]] + 1
            rows.append({"node": name, "parent": row["node"], "probability": weight / odds.sum()})
    settings = base.settings.model_dump(exclude_none=True)
    settings["market"] |= {"lookahead": 4, "lookback": 3}
    tables = {name: table for name, table in tables.items() if name not in ("load", "availability")}
    scenario = rm.build_scenario(settings, tree=pd.DataFrame(rows), **tables)
    return rm.load_scenario(scenario, {k.replace("__", "."): v for k, v in overrides.items()})
