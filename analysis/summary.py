"""The headline figures of one or more runs, as text for the terminal and the report."""

from collections.abc import Sequence
from dataclasses import dataclass

from .result import Result

KINDS = {
    "generator": "generators",
    "storage": "storage",
    "network": "network",
    "demand": "demand",
    "reserve": "reserve requirement",
}
_BEFORE_LOC = {
    "production_cost": "Production cost ($)",
    "system_cost": "System cost ($)",
    "consumer_payment": "Consumer payment ($)",
    "mean_price": "Mean price ($/MWh)",
    "loc_ex_post": "Ex-post LOC ($)",
}
_AFTER_LOC = {
    "loc_floor": "LOC floor ($)",
    "self_schedule_gain": "Self-schedule gain ($)",
    "make_whole": "Make-whole ($)",
    "deviation_mwh": "Deviation (MWh)",
    "shed_mwh": "Shed (MWh)",
    "uncovered_mwh": "Uncovered (MWh)",
}


@dataclass(frozen=True)
class SummaryRow:
    label: str
    cells: list[str]
    is_part: bool = False
    """Whether it is a part of the last whole row above it."""


def figure(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0.0:,.{digits}f}"


def summary_rows(results: Sequence[Result]) -> list[SummaryRow]:
    """A row for each figure and a cell for each run, with LOC also by kind."""

    def rows(labels: dict[str, str]) -> list[SummaryRow]:
        return [
            SummaryRow(label, [figure(result.summary[key] or 0) for result in results])
            for key, label in labels.items()
        ]

    by_kind = [result.settlement.groupby("kind").loc_ex_post.sum() for result in results]
    parts = [
        SummaryRow(label, [figure(loc[kind]) for loc in by_kind], is_part=True)
        for kind, label in KINDS.items()
        if kind in by_kind[0]
    ]
    return rows(_BEFORE_LOC) + parts + rows(_AFTER_LOC)


def summary_notes(results: Sequence[Result]) -> list[str]:
    """Each note once, with its rules named where not all of them have it."""
    notes = dict.fromkeys(note for result in results for note in result.notes)
    rules = {note: [r.pricing.upper() for r in results if note in r.notes] for note in notes}
    return [
        note if len(named) == len(results) else f"{', '.join(named)}: {note}"
        for note, named in rules.items()
    ]
