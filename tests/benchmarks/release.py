"""Whole commands, in turn with those of release 0.1, which is taken from this clone's history."""

import compileall
import os
import subprocess
import tarfile
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from timing import command

RELEASE = "9ca4208"
ROOT = Path(__file__).resolve().parents[2]
ROUNDS = int(os.environ.get("ROLLMARKET_ROUNDS", 3))


def unpacked(commit, folder):
    """A folder for PYTHONPATH, which holds the package as it was at a commit."""
    folder.mkdir()
    archive = folder / "source.tar"
    subprocess.run(["git", "archive", "-o", archive, commit], cwd=ROOT, check=True)
    with tarfile.open(archive) as source:
        source.extractall(folder / "rollmarket", filter="data")
    compileall.compile_dir(folder, quiet=2)
    return folder


def main(data):
    with TemporaryDirectory() as name:
        scratch = Path(name)
        old, new = unpacked(RELEASE, scratch / "old"), unpacked("HEAD", scratch / "new")
        ne, rts, out = scratch / "ne", scratch / "rts", ["--overwrite", "--out", scratch / "out"]
        command("import", "iso-ne-8zone", data / "iso-ne-8zone", ne, source=old)
        command("import", "rts-gmlc", data / "rts-gmlc", rts, source=old)
        for words in (
            ["compare", ne, "--set", "reserves.sizing=daily"],
            ["run", "new-england", "--set", "time.days=7"],
            ["run", rts],
            ["compare", "new-england"],
        ):
            print(" ".join(map(str, words)).replace(f"{scratch}{os.sep}", ""))
            ratios = []
            for _ in range(ROUNDS):
                (was, was_mb), (now, mb) = (command(*words, *out, source=s) for s in (old, new))
                ratios.append(was / now)
                print(
                    f"  {now:.1f} s, {mb:.0f} MB, beside {was:.1f} s, {was_mb:.0f} MB", flush=True
                )
            print(f"  x{median(ratios):.2f}")
