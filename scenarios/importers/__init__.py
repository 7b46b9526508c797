"""Turns other people's data into scenario folders."""

import os
from dataclasses import replace
from pathlib import Path

from ..faults import refusal, suggest
from ..scenario import Scenario
from ..writing import save_scenario
from .iso_ne import read_iso_ne

FORMATS = ("iso-ne-8zone",)


def import_scenario(
    format: str,
    source: str | os.PathLike[str],
    dest: str | os.PathLike[str],
    *,
    load_scenario: int = 1,
    first_day: int = 2,
    days: int = 1,
    overwrite: bool = False,
) -> Scenario:
    """Write the data at `source` as a scenario folder. Its `notes` say what was assumed.

    `load_scenario`, `first_day` and `days` pick from the ISO New England load data.
    """
    if format not in FORMATS:
        raise refusal("FORMAT", f"there is no importer {format!r}", suggest(format, FORMATS))
    scenario, notes = read_iso_ne(Path(source), load_scenario, first_day, days)
    saved = save_scenario(scenario, Path(dest), notes, overwrite)
    return replace(saved, notes=(*notes, *saved.notes))
