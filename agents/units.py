"""Each generator and store is a Mesa agent: it offers, sees prices, and chooses its output."""

from typing import Any

import mesa
import numpy as np

from ..market.system import System
from ..scenarios.arrays import Array
from ..scenarios.schema import Generator, Storage
from .desk import Desk
from .strategies import STRATEGIES


class UnitAgent(mesa.Agent):
    """`columns` and `ports` are its part of the interval's LP: its decisions and what it sells."""

    def __init__(
        self, model: Any, system: System, index: int, unit: Generator | Storage, strategy: str
    ) -> None:
        super().__init__(model)
        self.name, self.zone, self.owner, self.index = unit.name, unit.zone, unit.owner, index
        self.strategy = STRATEGIES[unit.strategy or strategy]()
        self.columns = _owned(system.stage.column_owner, index)
        self.ports = _owned(system.stage.port_owner, index)
        self.true_cost = system.stage.cost[self.columns]
        self.output_mw: float | None = None

    def offer(self, book: Array) -> None:
        book[self.columns] = self.strategy.offer(self)

    def observe(self, desk: Desk) -> None:
        self.instruction = desk.instructed[self.columns]
        self.prices = desk.published[:, self.ports]
        self.strategy.observe(self, desk)

    def choose(self, desk: Desk, chosen: Array) -> None:
        chosen[self.columns] = self.strategy.choose(self, desk)

    def meter(self, output_mw: list[float], state: list[float]) -> None:
        self.output_mw = output_mw[self.index]


class GeneratorAgent(UnitAgent):
    """A generator."""


class StorageAgent(UnitAgent):
    """A store."""

    stored_mwh: float | None = None

    def meter(self, output_mw: list[float], state: list[float]) -> None:
        super().meter(output_mw, state)
        self.stored_mwh = state[self.index]


def _owned(owners: Array, index: int) -> slice:
    return slice(*np.searchsorted(owners, [index, index + 1]).tolist())
