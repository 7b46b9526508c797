"""An LP has many optima. An explanation wants the one that is nearest to something."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..market.lp import Bounds, LinearProgram
from ..market.window import PRICED, Window
from ..scenarios.arrays import Array

NO_COST = 1e-6
"""In $/MWh: a dual below this is the solver's noise."""


@dataclass(frozen=True)
class Matrices:
    """A window's rows, over its columns node by node."""

    physics: Any
    balance: Any

    @classmethod
    def of(cls, window: Window) -> "Matrices":
        system, stage, shape = window.system, window.system.stage, window.shape
        nodes = np.arange(len(shape.parent))

        def tiled(block: Any, rows: Array, columns: Array, scale: Any = 1.0) -> Any:
            kept = rows >= 0
            entries = np.broadcast_to(scale, kept.shape)[kept], (rows[kept], columns[kept])
            pattern = sparse.coo_array(entries, (len(nodes), len(nodes)))
            return sparse.kron(pattern, block, format="csr")

        inherited = tiled(
            stage.on_before @ stage.state, np.where(shape.parent < 0, -1, nodes), shape.parent
        )
        pools = len(window.pool_weight)
        share = shape.weight / window.pool_weight[shape.pool] if pools else 0.0
        pool = np.where(shape.pool == PRICED, -1, shape.pool)
        balance = tiled(system.port_to_market @ stage.supply, pool, nodes, share)
        return cls(tiled(stage.matrix, nodes, nodes) + inherited, balance[: pools * system.markets])


def nearest(
    matrix: Any, columns: Bounds, rows: Bounds, tracked: Any, targets: Array, costs: Bounds
) -> Array:
    """The feasible x for which `tracked @ x` is least far from `targets`.

    `costs` are those of each unit below a target, and of each above it.
    """
    gap, width = sparse.eye_array(len(targets)), matrix.shape[1]
    whole = sparse.block_array([[matrix, None, None], [tracked, gap, -gap]])
    gaps = np.zeros(2 * len(targets))
    optimum = LinearProgram("explanation", whole).solve(
        np.concatenate([np.zeros(width), *costs]),
        (np.append(columns[0], gaps), np.append(columns[1], gaps + np.inf)),
        (np.append(rows[0], targets), np.append(rows[1], targets)),
    )
    return optimum.values[:width]
