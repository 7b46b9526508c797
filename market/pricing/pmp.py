"""PMP (2.3): LAD behind a past in which everyone may act again, at the prices that cleared."""

from ...scenarios.arrays import Array
from ...scenarios.schema import Settings
from ..situation import Situation
from ..system import System
from ..window import Shape, Window
from .ties import Ties


class Pmp:
    def __init__(self, system: System, settings: Settings) -> None:
        market = settings.market
        self._ties = Ties(market.price_tie, market.lookahead, len(system.zones))
        self._window = Window("PMP pricing", system, Shape.path(market.lookback, market.lookahead))

    def price(self, now: Situation) -> Array:
        forecast = self._ties.nudged(now, now.conditions)
        return self._window.solve(now.with_past(forecast)).prices
