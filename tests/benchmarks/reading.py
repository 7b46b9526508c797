"""Reading a year of five-minute load for 585 zones (synthetic), and importing each download."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from timing import command


def main(data: Path, days: int = 365) -> None:
    zones = [f"bus{i}" for i in range(585)]
    stamps = pd.date_range("2025-01-01", periods=288 * days, freq="5min", tz="Europe/Berlin")
    mw = np.random.default_rng(0).uniform(0, 500, (len(stamps), len(zones))).round(1)
    load = pd.DataFrame(mw, stamps.rename("time"), zones)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "scenario.toml").write_text("format = 1")
        (folder / "generators.csv").write_text("name,zone,p_max_mw,cost_per_mwh\ng,bus0,1,1")
        for suffix in ("csv", "parquet"):
            path = folder / f"load.{suffix}"
            getattr(load, f"to_{suffix}")(path)
            seconds, peak_mb = command("check", folder)
            size_mb = path.stat().st_size / 1e6
            print(f"check, {size_mb:.0f} MB of {suffix}: {seconds:.1f} s, {peak_mb:.0f} MB")
            path.unlink()
        for source in sorted((data / "series").glob("*.csv")):
            seconds, peak_mb = command(
                "import", "series", source, folder / "out.csv", "--overwrite"
            )
            print(f"import series {source.name}: {seconds:.1f} s, {peak_mb:.0f} MB")
