"""The command line. It imports the simulator only inside commands, so that --help is quick."""

import gc

import typer

from .commands import (
    game,
    importing,
    incentives,
    reserves,
    results,
    running,
    scenarios,
    settling,
    studying,
    wind,
)

app = typer.Typer(
    help="Simulate real-time electricity markets.",
    epilog="Example: rollmarket compare forecast-miss --pricing lad,pmp",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for module in (
    running,
    studying,
    incentives,
    settling,
    reserves,
    results,
    scenarios,
    importing,
    wind,
    game,
):
    app.add_typer(module.app)


def main() -> None:
    gc.set_threshold(50_000)  # or loading the libraries sets off collection after collection
    app(prog_name="rollmarket")
