"""What the operator knows in an interval, what it publishes, and what it remembers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..scenarios.arrays import Array
from .participants.base import Conditions
from .system import System
from .window import Problem


@dataclass(frozen=True)
class Cleared:
    """A past interval, as PMP and hindsight need it."""

    state: Array
    """Metered, before the interval."""
    data: Array
    """As it happened, with the inflow from activation."""
    offers: Array
    prices: Array
    """By market."""


@dataclass(frozen=True)
class Situation:
    """All that dispatch and a pricing rule may use."""

    system: System
    state: Array
    conditions: Conditions
    """The binding interval as it is, then the forecast."""
    data: Array
    offers: Array
    """The offered cost of each column."""
    end_value: Array
    past: Sequence[Cleared]
    sample: Callable[[int], Conditions]
    """That many equally likely paths, in place of the forecast."""

    def ahead(self, data: Array) -> Problem:
        """Now and the future, from the metered state."""
        return Problem(self.state, data, self.offers, self.end_value)

    def with_past(self, data: Array) -> Problem:
        """The same behind a past that is priced as it cleared, from the metered state before it."""
        if not self.past:
            return self.ahead(data)
        past = np.array([cleared.data for cleared in self.past])
        past = np.broadcast_to(past, (*data.shape[:-2], *past.shape))
        offers = [cleared.offers for cleared in self.past] + [self.offers] * data.shape[-2]
        prices = np.array([cleared.prices for cleared in self.past])
        return Problem(
            self.past[0].state,
            np.concatenate([past, data], axis=-2),
            np.array(offers),
            self.end_value,
            prices[:, self.system.stage.port_market],
        )


@dataclass(frozen=True)
class Clearing:
    """The operator's decision."""

    situation: Situation
    instructed: Array
    """The value of each column in the binding interval."""
    prices: Array
    """By interval and market: the binding price, then the advisory ones."""
