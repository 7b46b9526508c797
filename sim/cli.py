"""The command line. It imports the simulator only inside commands, so that --help is quick."""

import re
import secrets
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..scenarios.faults import Findings
from . import terminal

if TYPE_CHECKING:
    from ..scenarios.scenario import Scenario

app = typer.Typer(
    help="Simulate real-time electricity markets.",
    epilog="Example: rollmarket compare forecast-miss --pricing lad,pmp",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Source = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A built-in's name, a folder or a TOML file.")
]
Destination = Annotated[Path, typer.Argument(help="The folder to make.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the TOML file. Repeatable."),
]
Seed = Annotated[int, typer.Option(help="Fixes the wind and the noise.")]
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
_RULES = "lad, pmp, spmp, slad, tlmp, pmp_pf, hindsight or module:Class"
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


@app.command(epilog="Example: rollmarket run new-england --pricing lad --set wind.scale=2")
def run(
    scenario: Source,
    pricing: Annotated[
        str | None, typer.Option(metavar="RULE", help=f"{_RULES}. Default: the scenario's.")
    ] = None,
    seed: Seed = 0,
    overrides: Overrides = None,
    tree: Branches = None,
    out: Out = None,
    overwrite: Overwrite = False,
    allow_code: AllowCode = False,
    json: Json = False,
) -> None:
    """Run one simulation, and write its tables and report."""
    with terminal.exit_codes():
        from .runs import simulate

        loaded = _load(scenario, overrides, tree)
        out = out or _new_folder(loaded.name)
        with terminal.progress_bars() as progress:
            result = simulate(
                loaded,
                pricing,
                seed,
                out=out,
                overwrite=overwrite,
                allow_code=allow_code,
                progress=progress,
            )
        terminal.show_results([result], out, result.summary if json else None)


@app.command(epilog="Example: rollmarket compare new-england --pricing lad,pmp --seed 1")
def compare(
    scenario: Source,
    pricing: Annotated[
        str, typer.Option(metavar="RULES", help=f"With commas between: {_RULES}.")
    ] = "lad,pmp,spmp",
    seed: Seed = 0,
    overrides: Overrides = None,
    tree: Branches = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Run pricing rules side by side, on the same weather."""
    with terminal.exit_codes():
        from .runs import compare

        loaded = _load(scenario, overrides, tree)
        out = out or _new_folder(loaded.name)
        with terminal.progress_bars() as progress:
            results = compare(
                loaded, pricing, seed, out=out, overwrite=overwrite, progress=progress
            )
        summaries = {rule: result.summary for rule, result in results.items()}
        terminal.show_results(list(results.values()), out, summaries if json else None)


@app.command(epilog="Example: rollmarket settle my-market --prices lmp.csv --dispatch meters.csv")
def settle(
    scenario: Source,
    prices: Annotated[
        Path, typer.Option(metavar="FILE", help="interval, time or node; zone; price.")
    ],
    dispatch: Annotated[
        Path, typer.Option(metavar="FILE", help="interval, time or node; unit; output_mw.")
    ],
    seed: Annotated[int, typer.Option(help="Fixes the wind, where it is random.")] = 0,
    overrides: Overrides = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Score prices and dispatch that were made elsewhere."""
    with terminal.exit_codes():
        from .settling import settle

        loaded = _load(scenario, overrides)
        out = out or _new_folder(loaded.name)
        result = settle(loaded, prices, dispatch, seed, out=out, overwrite=overwrite)
        terminal.show_results([result], out, result.summary if json else None)


@app.command(epilog="Example: rollmarket reserves nordic --line-share 0.25 --line-noise 0.05")
def reserves(
    folder: Annotated[
        str, typer.Argument(help="It holds lines, and imbalances or zones. Or the built-in nordic.")
    ],
    epsilon: Annotated[
        float, typer.Option(help="Share of samples that may stay uncovered.")
    ] = 0.01,
    epsilon_down: Annotated[float | None, typer.Option(help="The same downward, if other.")] = None,
    confidence: Annotated[
        float | None, typer.Option(help="Size so that epsilon holds out of sample, such as 0.95.")
    ] = None,
    method: Annotated[
        str, typer.Option(help="projection, benders, bigm or heuristic.")
    ] = "projection",
    samples: Annotated[
        int | None, typer.Option(help="How many to size on. Default: all rows, or 25,000 drawn.")
    ] = None,
    holdout: Annotated[
        float, typer.Option(help="Share of the last rows kept to measure reliability.")
    ] = 0,
    seed: Annotated[int, typer.Option(help="Fixes what is drawn.")] = 0,
    line_share: Annotated[float, typer.Option(help="Part of each limit left for balancing.")] = 1,
    line_noise: Annotated[float, typer.Option(help="Its relative spread by sample.")] = 0,
    gap: Annotated[float, typer.Option(help="Stop once this relative gap is proven.")] = 1e-4,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds, after which the best answer so far stands.")
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Size zonal reserves for a reliability. Ctrl-C gives the best answer so far."""
    with terminal.exit_codes():
        from .sizing import size_reserves

        out = out or _new_folder(f"reserves-{Path(folder).name}")
        sizing = size_reserves(
            folder,
            epsilon=epsilon,
            method=method,
            gap=gap,
            epsilon_down=epsilon_down,
            confidence=confidence,
            samples=samples,
            holdout=holdout,
            seed=seed,
            line_share=line_share,
            line_noise=line_noise,
            time_limit=time_limit,
            out=out,
            overwrite=overwrite,
            progress=terminal.search_log(),
        )
        terminal.show_sizing(sizing, out, json)


@app.command("import", epilog="Example: rollmarket import iso-ne-8zone path/to/data ne --days 2")
def import_(
    format: Annotated[str, typer.Argument(help="iso-ne-8zone")],
    source: Annotated[Path, typer.Argument(help="The data's folder.")],
    dest: Destination,
    load_scenario: Annotated[int, typer.Option(help="Which of the 90 load scenarios.")] = 1,
    first_day: Annotated[int, typer.Option(help="The first of its four days to score.")] = 2,
    days: Annotated[int, typer.Option(help="How many days to score.")] = 1,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Turn other people's data into a scenario folder."""
    with terminal.exit_codes():
        from ..scenarios.importers import import_scenario

        choice = {"load_scenario": load_scenario, "first_day": first_day, "days": days}
        scenario = import_scenario(format, source, dest, overwrite=overwrite, **choice)
        terminal.show_scenario(scenario, f"Wrote {dest}", json)


@app.command("list", epilog="Example: rollmarket list")
def list_(json: Json = False) -> None:
    """List the built-in scenarios."""
    from ..scenarios.builtin import list_builtins

    terminal.show_builtins(list_builtins(), json)


@app.command(epilog="Example: rollmarket new my-market --from new-england")
def new(
    dest: Destination,
    builtin: Annotated[
        str, typer.Option("--from", metavar="BUILTIN", help="The built-in to start from.")
    ] = "two-zones",
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write a commented scenario to edit."""
    with terminal.exit_codes():
        from ..scenarios.writing import new_scenario

        scenario = new_scenario(dest, builtin, overwrite=overwrite)
        terminal.show_scenario(scenario, f"Wrote {dest}", json)


@app.command(epilog="Example: rollmarket check my-market --set reserves.sizing=daily")
def check(
    scenario: Source, overrides: Overrides = None, allow_code: AllowCode = False, json: Json = False
) -> None:
    """Check a scenario, and list every fault in it."""
    with terminal.exit_codes():
        from .runs import check_scenario

        checked = check_scenario(_load(scenario, overrides), allow_code=allow_code)
        terminal.show_scenario(checked, f"{scenario} is valid", json)


def _load(source: str, assignments: list[str] | None, tree: str | None = None) -> "Scenario":
    from ..scenarios.loading import load_scenario

    findings, overrides = Findings(), {} if tree is None else {"tree.branches": tree}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if equals:
            overrides[key.strip()] = value
        else:
            remedy = "Write KEY=VALUE, such as market.lookahead=6."
            findings.fault("--set", f"{assignment!r} has no value", remedy)
    with findings.gathering():
        scenario = load_scenario(source, overrides)
    findings.raise_if_any()
    return scenario


def _new_folder(name: str) -> Path:
    safe = re.sub(r"[^\w-]+", "-", name)[:40]
    return Path("runs", f"{safe}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}")


def main() -> None:
    app(prog_name="rollmarket")
