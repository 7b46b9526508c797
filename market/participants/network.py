"""The transport network, whose profit is the congestion rent."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...scenarios.arrays import Array
from ...scenarios.assets import Assets
from .base import ENERGY, Conditions, Terms


class Network:
    kind = "network"
    inputs: Sequence[str] = ()

    def __init__(self, assets: Assets) -> None:
        lines, index = assets.lines, assets.zone_names.index
        self.names: Sequence[str] = ["network"] if lines else []
        self.initial_state: Sequence[float] = [0.0] * len(self.names)
        self.ends = [(index(line.from_zone), index(line.to_zone)) for line in lines]
        self.limit_mw = np.array([line.limit_mw for line in lines])
        self.reverse_limit_mw = np.array([line.backward_limit_mw for line in lines])

    def physics(self, block: Any, member: int, before: Any, given: Any) -> Terms:
        """In MW: -reverse_limit <= flow <= limit (dual: the price difference across the line)."""
        lines = range(len(self.ends))
        block.forward = pyo.Var(lines, bounds=lambda _, k: (0, self.limit_mw[k]))
        block.backward = pyo.Var(lines, bounds=lambda _, k: (0, self.reverse_limit_mw[k]))
        supply: dict[tuple[int, int], Any] = defaultdict(int)
        for k, (origin, destination) in enumerate(self.ends):
            flow = block.forward[k] - block.backward[k]
            supply[ENERGY, origin] -= flow
            supply[ENERGY, destination] += flow
        return Terms(supply, friction=sum(block.forward.values()) + sum(block.backward.values()))

    def data(self, conditions: Conditions) -> Sequence[Array]:
        return ()
