"""One HTML file for a run or a comparison, which works offline."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..scenarios.schema import PRODUCTS, rule_label
from . import charts
from .diagram import diagram
from .plotting import write_page
from .result import Result
from .summary import ex_ante, figure, summary_notes, summary_rows


def write_report(results: Sequence[Result], path: Path) -> None:
    first = results[0]
    write_page(
        "report.html",
        path,
        scenario=first.scenario,
        seed=first.seed,
        rules=[rule_label(result.pricing) for result in results],
        summary=summary_rows(results),
        notes=summary_notes(results),
        loc=charts.by_participant(results, "loc_ex_post", "Ex-post LOC"),
        loc_ex_ante=charts.by_participant(results, "loc_ex_ante", "Ex-ante LOC"),
        make_whole=charts.by_participant(results, "make_whole", "Make-whole"),
        participants=_participants(results),
        mean_prices=charts.mean_prices(results) if len(results) > 1 else None,
        price_fan=charts.price_fan(results),
        prices=[_prices(result) for result in results],
        operations=[_operation(group) for group in _same_operation(results)],
    )


def _participants(results: Sequence[Result]) -> list[list[str]]:
    sums = [
        result.settlement.groupby(["participant", "kind"], sort=False).sum(min_count=1)
        for result in results
    ]
    cells = [table[column].map(figure) for column in ("profit", "loc_ex_post") for table in sums]
    cells += [map(ex_ante, t.loc_ex_ante, t.self_schedule_gain, t.loc_ex_post) for t in sums]
    cells += [table.make_whole.map(figure) for table in sums]
    return [[*names, *row] for names, *row in zip(sums[0].index, *cells, strict=True)]


def _prices(result: Result) -> dict[str, Any]:
    drawn = {product: charts.zone_prices(result, product) for product in PRODUCTS}
    return {"rule": rule_label(result.pricing), "units": charts.unit_prices(result), **drawn}


def _same_operation(results: Sequence[Result]) -> list[list[Result]]:
    """While agents follow, every rule has the same dispatch, and it is drawn once."""
    same = all(result.dispatch.equals(results[0].dispatch) for result in results)
    return [list(results)] if same else [[result] for result in results]


def _operation(results: Sequence[Result]) -> dict[str, Any]:
    first = results[0]
    return {
        "rules": ", ".join(rule_label(result.pricing) for result in results),
        "tree": diagram(list(results)),
        "dispatch": charts.dispatch_by_fuel(first),
        "storage": charts.stored_energy(first),
        "requirements": charts.requirements(first),
        "balancing": charts.balancing(first),
    }
