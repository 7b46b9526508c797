"""Runs the map of docs/concepts/findings.md: a grid of markets, each under every pricing rule.

python docs/wind_map.py NE FOLDER [--replications N] [--nearest N] [--workers N]

NE is an import of ISO New England. Each market is a study in FOLDER, so this may be stopped at any
time, and goes on from where it was. What has finished is gathered in FOLDER/wind_map.csv.
"""

import argparse
import shutil
from itertools import product
from pathlib import Path

import pandas as pd

import rollmarket as rm

RULES = ("lad", "pmp", "spmp")
PRESETS = ("smooth", "volatile")
CORRELATIONS = (0.4, 1.0)
STORAGE = ("none", "point", "curve")
PATHS = (2, 8)
MARKETS = list(product(PRESETS, CORRELATIONS, STORAGE))
NEAREST = ("volatile", 1.0, "point")
"""The thesis has measured wind from one station, and pumped hydro."""
FIGURES = {"loc_ex_post": "loc", "loc_ex_post_generator": "generators", "make_whole": "make_whole"}
Market = tuple[str, float, str]


def place(folder: Path, market: Market) -> Path:
    return folder / "{}-{:g}-{}".format(*market)


def scenario_of(market: Market, ne: Path, folder: Path) -> rm.Scenario:
    preset, correlation, storage = market
    if storage == "none":
        without = shutil.ignore_patterns("storage.*")
        ne = shutil.copytree(ne, folder / "no-storage", ignore=without, dirs_exist_ok=True)
    keys = {
        "wind.preset": preset,
        "wind.correlation": correlation,
        "market.storage_value": "curve" if storage == "curve" else "point",
        "market.replan_minutes": 0,
        "agents.shadows": False,
    }
    return rm.load_scenario(ne, keys)


def run(ne: Path, folder: Path, replications: int, nearest: int, workers: int | None) -> None:
    pieces = [(market, PATHS, replications) for market in MARKETS]
    for market, paths, count in [*pieces, (NEAREST, PATHS[-1:], nearest)]:
        if count:
            rm.study(
                scenario_of(market, ne, folder),
                (*RULES, "pmp_pf") if (market, paths) == (NEAREST, PATHS) else RULES,
                vary={"spmp.paths": paths},
                replications=count,
                out=place(folder, market),
                workers=workers,
            )
            gather(folder)


def gather(folder: Path) -> None:
    """A row for each replication, in dollars. A column is a figure under a rule."""
    parts = {}
    for market in (market for market in MARKETS if place(folder, market).exists()):
        study = rm.open_study(place(folder, market))
        if len(study.failures):
            raise SystemExit(f"Runs have failed: see {study.folder}")
        if len(runs := study.runs):
            paths = runs["spmp.paths"].astype(str).where(runs.pricing == "spmp", "")
            wide = runs.assign(rule=runs.pricing + paths).pivot_table(
                list(FIGURES), "replication", "rule"
            )
            wide.columns = [f"{FIGURES[figure]}_{rule}" for figure, rule in wide.columns]
            parts[market] = wide.assign(floor=runs.groupby("replication").loc_floor.first())
    table = pd.concat(parts, names=["wind", "correlation", "storage"])
    table.round().astype("Int64").to_csv(folder / "wind_map.csv", lineterminator="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ne", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--replications", type=int, default=30)
    parser.add_argument("--nearest", type=int, default=200)
    parser.add_argument("--workers", type=int)
    run(**vars(parser.parse_args()))
