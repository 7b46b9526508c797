"""The chart and the table of the map in docs/concepts/findings.md, from its replications.

python docs/wind_map_report.py [FIGURES.csv]

The chart is saved beside the figures, and needs matplotlib.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from scipy import stats

FIGURES = Path(__file__).with_name("wind_map.csv")
STORAGE = {"none": "no storage", "point": "storage", "curve": "storage, curve"}
COLUMNS = {
    "LOC under LAD": ("loc_lad", None),
    "Floor": ("floor", None),
    "LOC: PMP - LAD": ("loc_pmp", "loc_lad"),
    "SPMP - PMP, 2 paths": ("loc_spmp2", "loc_pmp"),
    "SPMP - PMP, 8 paths": ("loc_spmp8", "loc_pmp"),
    "Make-whole under LAD": ("make_whole_lad", None),
    "Make-whole: PMP - LAD": ("make_whole_pmp", "make_whole_lad"),
    "Make-whole: SPMP - PMP, 8 paths": ("make_whole_spmp8", "make_whole_pmp"),
}
PANELS = {
    "LOC: PMP beside LAD": {
        "PMP": ("loc_pmp", "loc_lad", "#0072B2", "o"),
        "The floor": ("floor", "loc_lad", "#666666", "s"),
    },
    "LOC: SPMP beside PMP": {
        "2 paths": ("loc_spmp2", "loc_pmp", "#E69F00", "^"),
        "8 paths": ("loc_spmp8", "loc_pmp", "#009E73", "D"),
    },
    "Make-whole": {
        "PMP - LAD": ("make_whole_pmp", "make_whole_lad", "#0072B2", "o"),
        "SPMP (8) - PMP": ("make_whole_spmp8", "make_whole_pmp", "#009E73", "D"),
    },
}


class Estimate(NamedTuple):
    mean: float
    half: float
    """Of its 95% interval."""


def markets(path: Path = FIGURES) -> dict[str, pd.DataFrame]:
    """Each market's replications, in thousand $ a day."""
    table = pd.read_csv(path, index_col=[0, 1, 2, 3]) / 1000
    return {
        f"{wind.capitalize()}, {correlation:g}, {STORAGE[storage]}": runs
        for (wind, correlation, storage), runs in table.groupby(level=[0, 1, 2], sort=False)
    }


def estimate(runs: pd.DataFrame, column: str, baseline: str | None = None) -> Estimate:
    """The mean of a column, or of its difference from another within each replication."""
    values = (runs[column] - (runs[baseline] if baseline else 0)).dropna()
    return Estimate(values.mean(), stats.t.ppf(0.975, len(values) - 1) * values.sem())


def share(runs: pd.DataFrame, column: str, baseline: str) -> Estimate:
    """By how many per cent one mean is above another, with the delta method's interval."""
    new, old = runs[[column, baseline]].dropna().to_numpy().T
    ratio = new.mean() / old.mean()
    half = stats.t.ppf(0.975, len(new) - 1) * stats.sem(new - ratio * old) / old.mean()
    return Estimate(100 * (ratio - 1), 100 * half)


def cell(runs: pd.DataFrame, column: str, baseline: str | None) -> str:
    mean, half = estimate(runs, column, baseline)
    if not baseline:
        return f"{mean:,.1f} ± {half:,.1f}"
    text = f"{mean:+,.1f} ± {half:,.1f}" if half >= 1 else f"{mean:+.2f} ± {half:.2f}"
    return f"**{text}**" if abs(mean) > half else text


def table(by_market: dict[str, pd.DataFrame]) -> str:
    rows = [["Wind, correlation, storage", *COLUMNS], ["---"] * (1 + len(COLUMNS))]
    for name, runs in by_market.items():
        rows.append([name, *(cell(runs, *pair) for pair in COLUMNS.values())])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def nearest(runs: pd.DataFrame) -> str:
    """Paired values have equal variances exactly when their sum and difference are uncorrelated,
    which is Pitman and Morgan's test."""
    lines = [f"The market nearest to the thesis, with {len(runs)} replications:"]
    for figure in ("loc", "generators", "make_whole"):
        for rule, baseline in (
            ("pmp", "lad"),
            ("spmp8", "pmp"),
            ("pmp_pf", "pmp"),
            ("spmp8", "pmp_pf"),
        ):
            pair = [f"{figure}_{rule}", f"{figure}_{baseline}"]
            (mean, half), (new, old) = share(runs, *pair), runs[pair].dropna().to_numpy().T
            chance = stats.pearsonr(new + old, new - old).pvalue
            spread = f"spread x{new.std() / old.std():.2f} (p = {chance:.2g})"
            lines.append(f"  {figure}, {rule} on {baseline}: {mean:+.1f}% ± {half:.1f}, {spread}")
    return "\n".join(lines)


def draw(by_market: dict[str, pd.DataFrame], path: Path) -> None:
    import matplotlib as mpl
    from matplotlib.figure import Figure

    chart = Figure(figsize=(9.5, 5.6), layout="constrained")
    panels = chart.subplots(1, 3, sharey=True)
    for panel, (title, series) in zip(panels, PANELS.items(), strict=True):
        measure = share if "LOC" in title else estimate
        for k, (label, (column, baseline, colour, marker)) in enumerate(series.items()):
            found = [measure(runs, column, baseline) for runs in by_market.values()]
            mean, half = zip(*found, strict=True)
            places = [row + 0.3 * k - 0.15 for row in range(len(found))]
            panel.errorbar(mean, places, xerr=half, fmt=marker, ms=4, color=colour, label=label)
        for first in range(0, len(by_market), 6):
            panel.axhspan(first - 0.5, first + 2.5, color="#f0f0f0", zorder=0)
        panel.axvline(0, color="black", linewidth=0.8)
        panel.set(title=title, xlabel="Change, %" if measure is share else "Thousand $ a day")
        panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.11), frameon=False)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(range(len(by_market)), list(by_market))
    panels[0].set(ylim=(len(by_market) - 0.5, -0.5), ylabel="Wind, correlation, storage")
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "wind"}):
        chart.savefig(path, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    figures = Path(sys.argv[1]) if sys.argv[1:] else FIGURES
    found = markets(figures)
    draw(found, figures.with_suffix(".svg"))
    print(table(found))
    if (runs := found.get("Volatile, 1, storage")) is not None:
        print(nearest(runs))
