"""The command line. It imports the simulator only inside commands, so that --help is quick."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from .commands import (
    backtesting,
    day_ahead,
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
from .commands._process import tune_libraries

_PURPOSES = {
    "Make a scenario": ("list", "new", "import", "fit-wind", "check"),
    "Simulate a market": ("run", "compare", "study", "day-ahead"),
    "Read the results": ("report", "explain", "export"),
    "Look at participants": ("incentives", "equilibrium", "backtest", "settle"),
    "Plan and teach": ("reserves", "game"),
}


class _ByPurpose(TyperGroup):
    """Lists the commands under headings, each with the whole first sentence of its help."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        rows = {name: command.get_short_help_str(200) for name, command in self.commands.items()}
        width = max(map(len, rows))
        for purpose, names in (*_PURPOSES.items(), ("Other commands", tuple(rows))):
            if own := [(name.ljust(width), rows.pop(name)) for name in names if name in rows]:
                with formatter.section(purpose):
                    formatter.write_dl(own)


app = typer.Typer(
    cls=_ByPurpose,
    help="Simulate electricity markets. Each command has --help of its own.",
    epilog="Example: rollmarket compare forecast-miss --pricing lad,pmp",
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"rollmarket {version('rollmarket')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    pass


for module in (
    running,
    studying,
    day_ahead,
    incentives,
    backtesting,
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
    """Run the command that the arguments name."""
    tune_libraries()
    app(prog_name="rollmarket")
