"""What the benchmarks share."""

import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter


def timed(work, *args, **options):
    start = perf_counter()
    result = work(*args, **options)
    return perf_counter() - start, result


def command(*words):
    """Seconds and peak MB of a whole command."""
    start, quiet = perf_counter(), subprocess.DEVNULL
    program = Path(sys.executable).with_name("rollmarket")
    process = subprocess.Popen([program, *map(str, words)], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0
    return perf_counter() - start, usage.ru_maxrss / 1024
