"""A second core for the solver, which lets go of Python's lock while it works."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")
_CLAIMS: list[None] = []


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
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(first)
        try:
            own = second()
        except Exception:
            running.result()
            raise
        return running.result(), own
