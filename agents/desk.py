"""Where agents read what was published in an interval, and have their plans solved."""

from functools import cached_property

from ..market.situation import Clearing
from ..scenarios.arrays import Array
from .planning import Planner, Response


class Desk:
    """Every agent states its belief before any asks for its plan, so one solve serves them all."""

    def __init__(self, clearing: Clearing, planner: Planner, penalty: float) -> None:
        self._clearing, self._planner, self._penalty = clearing, planner, penalty
        self.instructed = clearing.instructed
        self.published = clearing.advised
        self._believed = self.published.copy()

    def believe(self, ports: slice, later_prices: Array) -> None:
        """Plan these ports on these prices after the binding interval."""
        self._believed[1:, ports] = later_prices

    @cached_property
    def response(self) -> Response:
        now = self._clearing.situation
        return self._planner.respond(now, self._believed, self.instructed, self._penalty)
