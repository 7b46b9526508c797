"""What a pricing rule provides."""

from abc import ABC, abstractmethod

from ...scenarios.schema import Settings
from ...scenarios.support.arrays import Array
from ...scenarios.timeline import Day, Timeline
from ..clearing.inputs import ClearingInputs, PricingProblem
from ..system import System
from .ties import Ties


class Rule(ABC):
    """A pricing rule. It is made anew each day, so that each day starts from a cold basis.

    Only `price` is needed. A rule that also states its `problem` can be traced by `explain`.
    """

    sees_ahead = False
    """Whether it is a benchmark, which is shown what will happen."""
    is_exact = True
    """Whether its prices are the duals of its `problem`, and not only near them."""

    def __init__(self, system: System, settings: Settings, day: Day) -> None:
        self.system, self.settings, self.market, self.day = system, settings, settings.market, day
        self.ties = Ties(settings.market.price_tie, len(system.zones))

    @abstractmethod
    def price(self, now: ClearingInputs) -> Array:
        """$/MWh by interval and market: the binding price, then the advisory ones."""

    def problem(self, now: ClearingInputs) -> PricingProblem | None:
        """The LP that is solved at `now`, and whose duals the prices are, if there is one."""
        return None

    def origin(self, timeline: Timeline, node: int) -> int:
        """The node at which the problem that prices `node` is solved."""
        return node

    def premium(self, now: ClearingInputs, prices: Array) -> Array | None:
        """$/MWh that each generator gets above its zone's energy price, by interval, if any."""
        return None
