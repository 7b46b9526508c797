"""A second core for the solver, which lets go of Python's lock while it works."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")


def side_by_side(first: Callable[[], A], second: Callable[[], B]) -> tuple[A, B]:
    """Both results. `first` runs in a thread of its own, and if both fail, its error is raised."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(first)
        try:
            own = second()
        except Exception:
            running.result()
            raise
        return running.result(), own
