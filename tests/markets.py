"""Small markets in a line or two, and ways to read their results."""

import pandas as pd
import pytest

import rollmarket as rm


def unit(name, p_max_mw, cost_per_mwh, zone="z", **more):
    return {"name": name, "zone": zone, "p_max_mw": p_max_mw, "cost_per_mwh": cost_per_mwh, **more}


def store(name, power_mw, energy_mwh, zone="z", **more):
    return {"name": name, "zone": zone, "power_mw": power_mw, "energy_mwh": energy_mwh, **more}


def line(origin, destination, limit_mw, **more):
    return {"from": origin, "to": destination, "limit_mw": limit_mw, **more}


def series(columns):
    return pd.DataFrame(columns).rename_axis("interval")


def market(generators, load, settings=None, *, availability=None, **tables):
    """`load` is a list for the one zone `z`, or a list for each zone."""
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    return rm.build_scenario(
        settings,
        generators=pd.DataFrame(generators),
        load=series(load if isinstance(load, dict) else {"z": load}),
        availability=availability and series(availability),
        **frames,
    )


def prices(result, zone=None, product="energy"):
    table = result.prices[result.prices["product"] == product]
    return (table if zone is None else table[table.zone == zone]).price.tolist()


def output(result, name, column="output_mw"):
    return result.dispatch[result.dispatch.unit == name][column].tolist()


def score(result, name, column):
    return result.settlement[result.settlement.participant == name][column].sum()


def near(expected):
    """To a tenth of a cent, or a kilowatt."""
    return pytest.approx(expected, abs=1e-3)


def assert_same_tables(
    first, second, names=("prices", "dispatch", "flows", "balance", "settlement")
):
    for name in names:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


def tree(*rows, zone="z"):
    """Each row is node, parent, probability and load."""
    return pd.DataFrame(rows, columns=["node", "parent", "probability", zone])


def tree_market(generators, nodes, settings=None, **tables):
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    return rm.build_scenario(settings, generators=pd.DataFrame(generators), tree=nodes, **frames)
