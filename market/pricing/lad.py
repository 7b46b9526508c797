"""LAD (2.2): the duals of the look-ahead dispatch. It forgets what the past cost anyone."""

from ...scenarios.arrays import Array
from ...scenarios.schema import Settings
from ..situation import Situation
from ..system import System
from ..window import Shape, Window
from .ties import Ties


class Lad:
    def __init__(self, system: System, settings: Settings) -> None:
        market = settings.market
        self._ties = Ties(market.price_tie, market.lookahead, len(system.zones))
        self._window = Window("LAD pricing", system, Shape.path(0, market.lookahead))

    def price(self, now: Situation) -> Array:
        forecast = self._ties.nudged(now, now.conditions)
        return self._window.solve(now.ahead(forecast)).prices
