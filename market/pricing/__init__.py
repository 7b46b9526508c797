"""Pricing rules. A new rule is a class in a file of its own, and an entry in RULES."""

from collections.abc import Callable
from typing import Protocol

from ...scenarios.arrays import Array
from ...scenarios.schema import Settings
from ..situation import Situation
from ..system import System
from .lad import Lad
from .pmp import Pmp
from .spmp import Spmp


class PricingRule(Protocol):
    """Made anew each day, so that each day starts from a cold basis."""

    def price(self, now: Situation) -> Array:
        """$/MWh by interval and market: the binding price, then the advisory ones."""


RULES: dict[str, Callable[[System, Settings], PricingRule]] = {"lad": Lad, "pmp": Pmp, "spmp": Spmp}
