"""What several commands share."""

import re
import secrets
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...scenarios.support.faults import Findings
from ._process import load_libraries

if TYPE_CHECKING:
    from ...scenarios.scenario import Scenario

Source = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A built-in's name, a folder, a TOML file or a workbook."
    ),
]
Destination = Annotated[Path, typer.Argument(help="The folder to make.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key (market.lookahead=6), a table's cell (storage.dam.energy_mwh=35) "
        "or the scale of a series (load.scale=1.1). Repeatable.",
    ),
]
Varied = Annotated[
    list[str] | None,
    typer.Option(
        "--vary", metavar="KEY=A,B,C", help="Values to run, for any key of --set. Repeatable."
    ),
]
Seed = Annotated[int, typer.Option(help="Fixes all that is random, such as the wind.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder to make. Default: a new one in runs.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the folder, if it is one of this kind.")
]
Branches = Annotated[
    str | None,
    typer.Option(
        "--tree",
        metavar="2,2,2",
        help="Sample a tree with these branchings. --set tree.start and tree.spacing place it.",
    ),
]
AllowCode = Annotated[
    bool, typer.Option("--allow-code", help="Run the code that the scenario's file names.")
]
RULES = "lad, pmp, spmp, slad, tlmp, pmp_pf, hindsight or module:Class"
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def overrides_of(assignments: list[str] | None) -> dict[str, str]:
    """What `--set` was given, by key."""
    findings, overrides = Findings(), {}
    for assignment in assignments or []:
        key, equals, overrides[key.strip()] = assignment.partition("=")
        if not equals:
            remedy = "Write KEY=VALUE, such as market.lookahead=6."
            findings.fault("--set", f"{assignment!r} has no value", remedy)
    findings.raise_if_any()
    return overrides


def load(source: str, assignments: list[str] | None, tree: str | None = None) -> "Scenario":
    """The scenario that a command names, with its `--set` and `--tree`."""
    from ...scenarios.files.loading import load_scenario

    findings, overrides = Findings(), {} if tree is None else {"tree.branches": tree}
    with findings.gathering():
        overrides_of(assignments)
    overrides |= overrides_of([text for text in assignments or [] if "=" in text])
    with findings.gathering():
        scenario = load_scenario(source, overrides)
    findings.raise_if_any()
    load_libraries()
    return scenario


def load_and_vary(
    source: str, assignments: list[str] | None, tree: str | None, vary: list[str] | None
) -> tuple["Scenario", dict[str, str]]:
    """The same, and what `--vary` was given, by key."""
    findings, varied = Findings(), {}
    fixed = {text.partition("=")[0].strip() for text in assignments or []}
    for text in vary or []:
        key, _, values = (part.strip() for part in text.partition("="))
        if key in varied or key in fixed:
            findings.fault("--vary", f"{key} is given twice", "Name it in one --vary or --set.")
        varied[key] = values
    with findings.gathering():
        scenario = load(source, assignments, tree)
    findings.raise_if_any()
    return scenario, varied


def new_folder(name: str) -> Path:
    """A folder under `runs` that no other run will have."""
    safe = re.sub(r"[^\w-]+", "-", name)[:40]
    return Path("runs", f"{safe}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}")
