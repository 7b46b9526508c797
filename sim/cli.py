"""The command line. It imports the simulator only inside commands, so that --help is quick."""

from importlib import import_module
from pkgutil import iter_modules

import typer

from . import commands

app = typer.Typer(
    help="Simulate real-time electricity markets.",
    epilog="Example: rollmarket compare forecast-miss --pricing lad,pmp",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for module in iter_modules(commands.__path__):
    if group := getattr(import_module(f".{module.name}", commands.__name__), "app", None):
        app.add_typer(group)


def main() -> None:
    app(prog_name="rollmarket")
