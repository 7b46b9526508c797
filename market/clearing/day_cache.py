"""Work that runs under different pricing rules have in common, where prices change no action."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from threading import RLock
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass
class SharedDay:
    """What has been worked out for one day, and the live LPs that go on with it."""

    results: dict[Hashable, Any] = field(default_factory=dict)
    solvers: dict[type, Any] = field(default_factory=dict)
    lock: Any = field(default_factory=RLock)


class DayCache:
    """One run's access to the `days` that it shares. Whichever run needs a result first makes it.

    An LP starts each solve from the one before, so all runs use the same ones, in the same order.
    """

    def __init__(self, days: dict[int, SharedDay] | None = None) -> None:
        self._days = days
        self._today: SharedDay | None = None

    def open(self, day: int) -> None:
        """Begin a day."""
        self._today = None if self._days is None else self._days.setdefault(day, SharedDay())

    def close(self) -> None:
        """The day's work is all done, so let go of its LPs."""
        if self._today:
            self._today.solvers.clear()

    def solver(self, own: T) -> T:
        """The one of this type that all runs use today. Call this only inside `get`'s work."""
        return self._today.solvers.setdefault(type(own), own) if self._today else own

    def has(self, key: Hashable) -> bool:
        """Whether something is kept under `key` today."""
        return bool(self._today and key in self._today.results)

    def get(self, key: Hashable, work: Callable[[], T]) -> T:
        """What is kept under `key` today, or else what `work` gives."""
        if not (today := self._today):
            return work()
        if key not in today.results:
            with today.lock:
                if key not in today.results:
                    today.results[key] = work()
        return today.results[key]
