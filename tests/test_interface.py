"""What is public stays for good. `python tests/test_interface.py` adds what is new to the list."""

import dataclasses
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import rollmarket as rm
from rollmarket.scenarios.schema import ROW_TABLES
from rollmarket.scenarios.settings import KEYS
from rollmarket.scenarios.tables.rows import columns_of
from rollmarket.sim.cli import app

LISTED = Path(__file__).with_name("interface.txt")
PARTLY_PRIVATE = {"Scenario": ("name", "settings", "notes", "tables", "replace", "plot")}
SET_WHEN_MADE = {"MarketView": ("interval", "markets", "load_mw")}
MADE_BY_USERS = ("Offer", "Simulation")


def arguments(function):
    """A position matters only for those that can be passed by it."""
    every = inspect.signature(function).parameters.values()
    return [p.name + f"@{i}" * (p.kind is p.POSITIONAL_OR_KEYWORD) for i, p in enumerate(every)]


def members(name, thing):
    if name in PARTLY_PRIVATE:
        return PARTLY_PRIVATE[name]
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    own = {*vars(thing), *fields, *inspect.get_annotations(thing), *SET_WHEN_MADE.get(name, ())}
    return sorted(member for member in own if not member.startswith("_"))


def flags(command, path):
    yield from (f"{path} {flag}" for p in command.params for flag in p.opts + p.secondary_opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield f"{path} {name}"
        yield from flags(inner, f"{path} {name}")


def interface():
    for name in dir(rm):
        thing = getattr(rm, name)
        yield f"rm.{name}"
        if inspect.isclass(thing):
            yield from (f"rm.{name}.{member}" for member in members(name, thing))
        if inspect.isfunction(thing) or name in MADE_BY_USERS:
            yield from (f"rm.{name}({argument})" for argument in arguments(thing))
    yield from flags(typer.main.get_command(app), "rollmarket")
    yield from (f"key {key}" for key in KEYS)
    yield from (f"column {t}.{c}" for t, model in ROW_TABLES.items() for c in columns_of(model))


def test_the_public_names_arguments_flags_and_keys_are_the_listed_ones():
    assert sorted(interface()) == LISTED.read_text().splitlines()
    assert all(getattr(rm, name).__doc__ for name in dir(rm))


@pytest.mark.parametrize(
    "path",
    [
        "analysis.plotting:rule_colours",
        "sim.cli:main",
        *(f"market.{name}" for name in ("stage", "window", "lp", "sifting", "plain")),
        "market.participants:OTHER_UNITS",
        "market.participants.flexible_demand",
        "market.pricing:Rule,RULES",
        "market.pricing.pmp",
        "agents.strategies:Follow,STRATEGIES",
        "agents.strategies.markup",
        "scenarios.schema:Pricing,OTHER_UNIT_TABLES",
        "scenarios.schema.tables",
        "scenarios.schema.behaviour:StrategyName",
        *(f"sim.{name}" for name in ("clock", "replay", "steering")),
    ],
)
def test_what_the_manual_has_told_people_to_import_is_still_there(path):
    module, _, names = path.partition(":")
    found = importlib.import_module(f"rollmarket.{module}")
    assert all(hasattr(found, name) for name in names.split(",") if name)


def test_every_public_name_loads_without_the_extras():
    extras = ("fastapi", "uvicorn", "segno", "distributed", "pettingzoo", "gymnasium", "pypsa")
    program = f"""
import sys
sys.modules.update(dict.fromkeys({extras}))
from rollmarket import *
"""
    subprocess.run([sys.executable, "-c", program], check=True)


if __name__ == "__main__":
    LISTED.write_text("\n".join(sorted({*interface(), *LISTED.read_text().splitlines()})) + "\n")
