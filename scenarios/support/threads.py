"""A second core for the solver, which lets go of Python's lock while it works."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")
_CLAIMS: list[None] = []
_OWN = threading.local()


@contextmanager
def no_spare_core() -> Iterator[None]:
    """While other runs have the other cores, a further thread would only get in their way."""
    _CLAIMS.append(None)
    try:
        yield
    finally:
        _CLAIMS.pop()


def side_by_side(first: Callable[[], A], second: Callable[[], B]) -> tuple[A, B]:
    """Both results, worked out at once if a core is spare. If both fail, the first's error wins."""
    if _CLAIMS:
        return first(), second()
    running = _helper().submit(first)
    try:
        own = second()
    except Exception:
        running.result()
        raise
    finally:
        running.exception()  # after Ctrl-C too, nothing is left at work
    return running.result(), own


def _helper() -> ThreadPoolExecutor:
    """This thread's own, which ends with it. A forked process inherits none that is alive."""
    if getattr(_OWN, "process", None) != os.getpid():
        _OWN.process, _OWN.helper = os.getpid(), ThreadPoolExecutor(1)
    return _OWN.helper
