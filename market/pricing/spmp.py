"""SPMP (2.24): PMP on each of many sampled paths, with one price for now.

The price maximises the mean over paths of PMP's optimum with now priced, not balanced. That is
the dual of one LP: a PMP window for each path, in which now balances on average over the paths.
"""

from ...scenarios.arrays import Array
from ...scenarios.schema import Settings
from ..situation import Situation
from ..system import System
from ..window import Shape, Window
from .ties import Ties


class Spmp:
    def __init__(self, system: System, settings: Settings) -> None:
        market, self._paths = settings.market, settings.spmp.paths
        self._ties = Ties(market.price_tie, market.lookahead, len(system.zones))
        shape = Shape.path(market.lookback, market.lookahead, self._paths)
        self._window = Window("SPMP pricing", system, shape, sift=True)

    def price(self, now: Situation) -> Array:
        paths = self._ties.nudged(now, now.sample(self._paths))
        prices = self._window.solve(now.with_past(paths)).prices
        return prices.reshape(self._paths, -1, now.system.markets).mean(axis=0)
