"""Connected groups of zones, and the reserve that each needs in each sample (Cho, 3.5.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...scenarios.arrays import Array
from ...scenarios.faults import refusal

MOST_GROUPS = 5000


@dataclass(frozen=True)
class Samples:
    """MW by sample. An imbalance is positive for a surplus; room is what is left of each line."""

    imbalance_mw: Array
    forward_room_mw: Array
    backward_room_mw: Array

    def mirrored(self) -> "Samples":
        """The samples whose upward problem is these samples' downward one."""
        return Samples(-self.imbalance_mw, self.backward_room_mw, self.forward_room_mw)


class Groups:
    """Reserve covers a sample exactly when every connected group holds its need (3.29), (3.30)."""

    def __init__(self, zones: int, ends: Sequence[tuple[int, int]]) -> None:
        masks = _connected_sets(zones, ends)
        self.members = np.array(
            [[mask >> zone & 1 for zone in range(zones)] for mask in masks], float
        )
        origins, destinations = np.array(ends, int).reshape(-1, 2).T
        self._crossing = self.members[:, destinations] - self.members[:, origins]

    def needs_mw(self, samples: Samples, groups: slice = slice(None)) -> Array:
        """Upward need (3.65a) by group and sample: its shortage, less all that it can import."""
        crossing = self._crossing[groups]
        imports = np.maximum(crossing, 0) @ samples.forward_room_mw.T
        imports += np.maximum(-crossing, 0) @ samples.backward_room_mw.T
        return -self.members[groups] @ samples.imbalance_mw.T - imports


def _connected_sets(zones: int, ends: Sequence[tuple[int, int]]) -> list[int]:
    """As bit masks, each grown by one neighbour from a smaller one."""
    found = [1 << zone for zone in range(zones)]
    seen = set(found)
    for mask in found:
        for origin, destination in ends:
            line = 1 << origin | 1 << destination
            if mask & line and mask | line not in seen:
                seen.add(mask | line)
                found.append(mask | line)
        if len(found) > MOST_GROUPS:
            problem = f"the network has more than {MOST_GROUPS:,} connected groups of zones to size"
            raise refusal("key reserves.sizing", problem, "Merge zones, or use fixed requirements.")
    return found
