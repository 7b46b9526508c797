"""What the benchmarks share."""

import subprocess
import sys
from pathlib import Path
from time import perf_counter

_STARTER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def timed(work, *args, **options):
    start = perf_counter()
    result = work(*args, **options)
    return perf_counter() - start, result


def command(*words):
    """Seconds and peak MB of a whole command."""
    program = Path(sys.executable).with_name("rollmarket")
    # A child's peak counts its parent's memory at the fork, so a small process starts it.
    starter = [sys.executable, "-c", _STARTER, program, *map(str, words)]
    seconds, kilobytes = subprocess.run(starter, capture_output=True, check=True).stdout.split()
    return float(seconds), int(kilobytes) / 1024
