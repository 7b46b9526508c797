"""The report, explain and export, on a month of the built-in new-england."""

import tempfile
from pathlib import Path

import rollmarket as rm
from timing import command


def main(data: Path, days: int = 30) -> None:
    scenario = rm.load_scenario("new-england", {"time.days": days})
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "run")
        rm.simulate(scenario, "pmp", out=run)
        for words in (
            ["report"],
            ["explain"],
            ["explain", "--participant", "pumped-hydro-1"],
            ["export", "--to", "csv"],
            ["export", "--to", "xlsx"],
        ):
            seconds, peak_mb = command(words[0], run, *words[1:])
            print(f"{days} days, {' '.join(words)}: {seconds:.1f} s, {peak_mb:.0f} MB")
        print(f"report.html: {(run / 'report.html').stat().st_size / 1e6:.2f} MB")
