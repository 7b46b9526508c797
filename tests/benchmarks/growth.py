"""How the time of a PMP run grows with its days, its units and its look-ahead."""

import numpy as np
import pandas as pd

import rollmarket as rm
from timing import timed

PLAIN = {"agents.strategy": "follow", "reserves.sizing": "none"}


def split(scenario, parts):
    """Each thermal unit as several smaller ones, whose costs differ by up to 2%."""
    tables = scenario.tables()
    units = tables["generators"]
    thermal = units[units.kind != "wind"]
    pieces = thermal.loc[thermal.index.repeat(parts)].copy()
    piece = np.arange(len(pieces)) % parts
    pieces["name"] += [f"-{k}" for k in piece]
    pieces[["p_max_mw", "p_min_mw", "ramp_mw_per_min"]] /= parts
    pieces["cost_per_mwh"] *= 1 + 0.02 * piece / parts
    tables["generators"] = pd.concat([pieces, units[units.kind == "wind"]])
    return rm.build_scenario(scenario.settings.model_dump(exclude_none=True), **tables)


def main(data):
    base = rm.load_scenario("new-england", PLAIN)
    one = min(timed(rm.simulate, base)[0] for _ in range(2))
    print(f"new-england, following and with no reserve: {one:.1f} s")
    for name, scenario in {
        "10 times the days": rm.load_scenario(base, {"time.days": 10}),
        "10 times the thermal units": split(base, 10),
        "4 times the look-ahead": rm.load_scenario(base, {"market.lookahead": 48}),
    }.items():
        print(f"  {name}: x{timed(rm.simulate, scenario)[0] / one:.1f}")
