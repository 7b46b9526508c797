"""report and export."""

from pathlib import Path
from typing import Annotated

import typer

from .. import terminal
from .options import Json

app = typer.Typer()
Run = Annotated[
    Path, typer.Argument(metavar="RUN", help="The folder of a run, a comparison or a study.")
]
Replace = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]


@app.command(epilog="Example: rollmarket report runs/monday --out monday.html")
def report(
    run: Run,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: RUN/report.html, written anew.")
    ] = None,
    overwrite: Replace = False,
    json: Json = False,
) -> None:
    """Write the report: one HTML file, which works offline."""
    with terminal.exit_codes():
        from ...analysis.report import report

        _show(report(run, out=out, overwrite=overwrite), "Report", json)


@app.command(epilog="Example: rollmarket export runs/monday --to xlsx")
def export(
    run: Run,
    to: Annotated[str, typer.Option(metavar="csv|xlsx", help="The format.")] = "csv",
    tables: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="With commas between. Default: all but offers, forecasts and advisory prices.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Default: RUN/csv, a folder, or RUN/tables.xlsx."),
    ] = None,
    overwrite: Replace = False,
    json: Json = False,
) -> None:
    """Write a result's tables for spreadsheets."""
    with terminal.exit_codes():
        from ...analysis.exporting import export

        _show(export(run, to, tables=tables, out=out, overwrite=overwrite), "Tables", json)


def _show(path: Path, what: str, as_json: bool) -> None:
    if as_json:
        terminal._print_json({"path": str(path)})
    terminal._tell(f"{what}: {path}")
