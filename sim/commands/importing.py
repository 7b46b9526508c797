"""import."""

from pathlib import Path
from typing import Annotated

import typer

from .. import terminal
from .options import (
    Destination,
    Json,
    Overwrite,
)

app = typer.Typer()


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
        from ...scenarios.importers import import_scenario

        choice = {"load_scenario": load_scenario, "first_day": first_day, "days": days}
        scenario = import_scenario(format, source, dest, overwrite=overwrite, **choice)
        terminal.show_scenario(scenario, f"Wrote {dest}", json)
