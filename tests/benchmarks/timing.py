"""What the benchmarks share."""

import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter

import rollmarket as rm

_STARTER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def new_england(data, folder):
    """ISO New England with one plan a day, so that all benchmarks time the same market."""
    rm.import_scenario("iso-ne-8zone", data / "iso-ne-8zone", folder)
    toml = folder / "scenario.toml"
    lines = toml.read_text().splitlines(keepends=True)
    toml.write_text("".join(x for x in lines if not x.startswith(("storage_value", "replan_"))))
    return rm.load_scenario(folder)


def timed(work, *args, **options):
    start = perf_counter()
    result = work(*args, **options)
    return perf_counter() - start, result


def command(*words, source=None):
    """Seconds and peak MB of a whole command, with the package in the folder `source` if given."""
    paths = {"PYTHONPATH": str(source)} if source else {}
    program = Path(sys.executable).with_name("rollmarket")
    # A child's peak counts its parent's memory at the fork, so a small process starts it.
    starter = [sys.executable, "-c", _STARTER, program, *map(str, words)]
    done = subprocess.run(starter, capture_output=True, check=True, env=os.environ | paths)
    seconds, kilobytes = done.stdout.split()
    return float(seconds), int(kilobytes) / 1024
