"""Settings for a whole process, which a program that imports rollmarket keeps as its own."""

import ctypes
import gc
import os
import sys
from importlib import import_module

_M_ARENA_MAX = -8
_TO_LOAD: list[str] = []


def tune_libraries() -> None:
    """Call this first, in a process that runs one command and ends."""
    gc.set_threshold(50_000)  # or loading the libraries sets off collection after collection
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the second core
    # Arrow, and glibc for each thread, would keep freed memory in pools that nothing else can use.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(_M_ARENA_MAX, 1)
    # Mesa and Pyomo inspect every frame of the stack as they load, so they come in by themselves.
    _TO_LOAD[:] = "mesa", "pyomo.environ", "rollmarket.sim.simulation"


def load_libraries() -> None:
    """In a tuned process, load the simulator, and spare it every collection, down to the last.

    No user's code may have been imported yet, or a file that it holds open would not be flushed.
    """
    while _TO_LOAD:
        import_module(_TO_LOAD.pop(0))
        gc.freeze()
