"""The market monitor's section of a run's report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...scenarios.schema import rule_label
from ..results.run import Run
from ..results.summary import SummaryRow, figure
from .accounts import Grid

_MOST_OWNERS = 20
_BY_RULE = {"least_rsi": "Least RSI", "pivotal_intervals": "Pivotal intervals"}
_BY_RULE |= {"output_gap_mwh": "Output gap (MWh)"}


def monitor_section(results: Sequence[Run]) -> dict[str, Any] | None:
    """What `monitor.html` shows, or None if any of these runs has no `monitor` table."""
    tables = [result.monitor for result in results]
    if any(table.empty for table in tables):
        return None
    rules = [rule_label(result.pricing) for result in results]
    market = pd.DataFrame(map(_market, tables))
    labels = {
        "hhi": "Concentration (HHI, of 10,000)",
        "mean_price": "Mean of the days' prices ($/MWh)",
        "truthful_price": "The same with truthful offers ($/MWh)",
        "markup": "Markup over the truthful run (%)",
    }
    known = [key for key in labels if market[key].notna().all()]
    owners = [_owners(table) for table in tables]
    largest = owners[0].share.sort_values(ascending=False, kind="stable").index[:_MOST_OWNERS]
    headings = ["Owner", "Supply (MW)", "Share (%)"]
    cells = [owners[0].supply_mw.map(figure), (100 * owners[0].share).map(figure)]
    for key, heading in _BY_RULE.items():
        columns = [own[key].map(figure) for own in owners]
        if key == "pivotal_intervals":  # on a tree it is an expectation, and may be a fraction
            columns = [column.str.removesuffix(".00") for column in columns]
        differs = any(not column.equals(columns[0]) for column in columns)
        headings += [f"{heading}, {rule}" for rule in rules] if differs else [heading]
        cells += columns if differs else columns[:1]
    rows = [[name, *(column[name] for column in cells)] for name in largest]
    return {
        "rules": rules,
        "market": [SummaryRow(labels[key], [*map(figure, market[key])]) for key in known],
        "has_truthful_run": "truthful_price" in known,
        "owners": Grid(headings, 1, rows, len(owners[0])),
        "pivotal": int((owners[0].pivotal_intervals > 0).sum()),
        "intervals": round(tables[0].drop_duplicates("day").intervals.sum()),
    }


def _market(table: pd.DataFrame) -> dict[str, float]:
    days = table.drop_duplicates("day")
    keys = "hhi", "mean_price", "truthful_price"
    own = {key: float(np.average(days[key], weights=days.intervals)) for key in keys}
    rise, base = own["mean_price"] - own["truthful_price"], abs(own["truthful_price"])
    return own | {"markup": 100 * rise / base if base else np.nan}


def _owners(table: pd.DataFrame) -> pd.DataFrame:
    weight = table.intervals / table.groupby("owner").intervals.transform("sum")
    weighted = table.assign(supply_mw=weight * table.supply_mw, share=weight * table.share)
    sums = dict.fromkeys(("supply_mw", "share", "pivotal_intervals", "output_gap_mwh"), "sum")
    return weighted.groupby("owner").agg(sums | {"least_rsi": "min"})
