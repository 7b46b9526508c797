"""Look-ahead dispatch, LAD (2.2): least offered cost over the window, on the forecast."""

from dataclasses import replace

import numpy as np

from ..scenarios.arrays import Array
from .sharing import Sharing
from .situation import Situation
from .system import System
from .window import Shape, Window

# In $/MWh: far below any real difference between offers, so it decides only ties.
_FRICTION = 1e-5


class Dispatcher:
    """Has an LP of its own, so that dispatch cannot depend on the pricing rule.

    Of equally cheap dispatches it takes the one with least flow, storage use, shedding and
    spilling, and leaves those as late as it can.
    """

    def __init__(self, system: System, lookahead: int) -> None:
        self._window = Window("dispatch", system, Shape.path(0, lookahead))
        # Curved, because under a straight line moving MW both earlier and later would still tie.
        earliness = 1 + (1 + np.arange(lookahead)) ** -0.5
        self._friction = _FRICTION * np.outer(earliness, system.stage.friction)
        self._sharing = Sharing(self._window)

    def dispatch(self, now: Situation) -> Array:
        """The binding interval's columns."""
        problem = replace(now.ahead(now.data), cost=now.offers + self._friction[: len(now.data)])
        vectors = self._window.vectors(problem)
        return self._sharing.share(now, vectors, self._window.solve_vectors(vectors).values[0])
