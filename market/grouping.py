"""Which of a window's rows and columns come and go together when it is sifted."""

import numpy as np

from ..scenarios.support.arrays import Array
from .sifting import ALWAYS, NEVER, Groups
from .system import System


def groups_of(system: System, pool: Array, is_read: Array, *, is_signed: bool) -> Groups:
    """For nodes in these pools, where -1 is priced. Rows are each node's physics, then balances.

    A participant is one group. Its reserve goes apart: with its market in balanced nodes, and by
    itself in priced ones. A participant that carries nothing from node to node is a group in each
    priced node that `is_read`, and is left out of the others. Demand and the network keep every
    balance feasible, so they always stay. Where flows are signed, the backward ones are unused.
    """
    stage, zones, markets = system.stage, len(system.zones), system.markets
    owner, people, nodes = stage.column_owner, len(system.names), len(pool)
    supply = (system.port_to_market @ stage.supply).tocoo()
    market = np.full(stage.width, -1)
    market[supply.col] = supply.row
    is_reserve = (market >= zones) & (np.bincount(supply.col, minlength=stage.width) == 1)
    pattern = stage.matrix != 0  # awards that share a limit cannot be raised each on its own
    is_reserve &= pattern.T @ (pattern @ is_reserve.astype(int) > 1) == 0

    # Each kind of group has a range of numbers. Now and later need reserve for different reasons.
    sizes = [NEVER + 1, 2 * markets, people, stage.width]
    of_markets, of_owners, of_awards, of_nodes = np.cumsum(sizes)
    now = pool[pool >= 0][:1].sum()
    pools, is_priced = np.arange(pool.max() + 1)[:, None], (pool < 0)[:, None]
    of_balance = of_markets + 2 * np.arange(markets) + (pools != now)
    of_balance[:, :zones] = ALWAYS

    own = of_owners + owner
    balanced = np.where(is_reserve, of_markets + 2 * market + (pool != now)[:, None], own)
    balanced[:, np.isin(system.kind_of, (system.network.kind, system.demand.kind))[owner]] = ALWAYS
    if is_signed:
        balanced[:, system.network.flow_columns[1]] = NEVER
    linked = np.where(is_reserve, of_awards + np.arange(stage.width), own)
    alone = np.where(is_read[:, None], of_nodes + np.arange(nodes)[:, None] * people + owner, NEVER)
    of_column = np.where(is_priced, np.where(stage.is_linked[owner], linked, alone), balanced)

    # A row goes with its reserve column if it has one, and otherwise with its first column.
    entries, leader = stage.matrix.tocoo(), stage.matrix.indices[stage.matrix.indptr[:-1]]
    leader[entries.row[is_reserve[entries.col]]] = entries.col[is_reserve[entries.col]]
    balance_row = nodes * len(leader) + pool[:, None] * markets + market
    fills = np.where(is_reserve & ~is_priced, balance_row, -1)

    numbers = np.concatenate([[ALWAYS, NEVER], of_column[:, leader], of_balance, of_column], None)
    numbers = np.unique(numbers, return_inverse=True)[1][2:]
    return Groups(numbers[: -of_column.size], numbers[-of_column.size :], fills.ravel())
