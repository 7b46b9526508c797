"""The map of docs/concepts/findings.md: where each pricing rule gains, over a grid of markets.

python docs/wind_map.py run NE FOLDER [--replications N] [--nearest N] [--workers N]

NE is an import of ISO New England. Each market of the grid is a study in FOLDER, so `run` may be
stopped at any time, and goes on from where it was.
"""

import argparse
import shutil
from itertools import product
from pathlib import Path

import rollmarket as rm

RULES = ("lad", "pmp", "spmp")
PRESETS = ("smooth", "volatile")
CORRELATIONS = (0.4, 1.0)
STORAGE = ("none", "point", "curve")
PATHS = (2, 8)
MARKETS = list(product(PRESETS, CORRELATIONS, STORAGE))
NEAREST = ("volatile", 1.0, "point")
"""The thesis has measured wind from one station, pumped hydro, and many sampled paths."""


def name_of(market: tuple[str, float, str]) -> str:
    return "{}-{:g}-{}".format(*market)


def scenario_of(market: tuple[str, float, str], ne: Path, folder: Path) -> rm.Scenario:
    preset, correlation, storage = market
    if storage == "none":
        without = shutil.ignore_patterns("storage.*")
        ne = shutil.copytree(ne, folder / "no-storage", ignore=without, dirs_exist_ok=True)
    keys = {
        "wind.preset": preset,
        "wind.correlation": correlation,
        "market.storage_value": "curve" if storage == "curve" else "point",
        "agents.shadows": False,
        "market.replan_minutes": 0,
    }
    return rm.load_scenario(ne, keys)


def run(ne: Path, folder: Path, replications: int, nearest: int, workers: int | None) -> None:
    pieces = [(market, PATHS, replications) for market in MARKETS]
    for market, paths, count in [*pieces, (NEAREST, PATHS[-1:], nearest)]:
        if count:
            scenario, out = scenario_of(market, ne, folder), folder / name_of(market)
            vary = {"spmp.paths": paths}
            rules = (*RULES, "pmp_pf") if market == NEAREST else RULES
            rm.study(scenario, rules, vary=vary, replications=count, out=out, workers=workers)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["run"])
    parser.add_argument("ne", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--replications", type=int, default=30)
    parser.add_argument("--nearest", type=int, default=200)
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    run(asked.ne, asked.folder, asked.replications, asked.nearest, asked.workers)
