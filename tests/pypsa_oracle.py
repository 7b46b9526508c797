"""The least cost of a network, by PyPSA and by rollmarket."""

import rollmarket as rm
from rollmarket.scenarios.importers.pypsa_reading import offline_pypsa


def pypsa_optimum(source, snapshots=None):
    """Under the importer's one assumption that bears on scigrid-de: discharging costs nothing."""
    with offline_pypsa() as (pypsa, _):
        network = pypsa.Network(source)
        network.c.storage_units.static["marginal_cost"] = 0.0
        status = network.optimize(
            network.snapshots[:snapshots], solver_options={"threads": 1, "output_flag": False}
        )
    assert status == ("ok", "optimal")
    return network.objective


def least_cost(scenario):
    """However poor the dispatch, loc_floor is what it costs over the best with hindsight."""
    myopic = rm.load_scenario(scenario, {"market.lookahead": 1, "market.pricing": "lad"})
    summary = rm.simulate(myopic).summary
    return summary["system_cost"] - summary["loc_floor"]
