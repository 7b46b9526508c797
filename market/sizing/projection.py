"""The least reserve that covers all but a share of the samples: Cho's formulation (3.64).

Two reductions keep it exact and make it small. No answer can leave more than q samples
uncovered, so a group holds at least its (q+1)-th largest need, and at least what the other
groups' floors force on it. Only needs above that floor take a variable.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse

from ...scenarios.arrays import Array
from ..lp import LinearProgram, SolveError
from .groups import Groups, Samples
from .shares import nearest_to_shares

GAP = 1e-4
_SLACK_MW = 1e-6
_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Sized:
    reserve_mw: Array
    left_out: int
    """Samples that no reserve within the caps could cover."""
    uncovered: int
    """Of the others, how many this reserve does not cover."""


def allowed_uncovered(epsilon: float, samples: int) -> int:
    """q, in exact arithmetic: 0.29 x 100 is 29."""
    return math.floor(Fraction(str(epsilon)) * samples)


def size_upward(
    groups: Groups, samples: Samples, epsilon: float, cost: Array, cap_mw: Array, spread_mw: Array
) -> Sized:
    hopeless = _uncovered(groups, samples, cap_mw, 0)
    allowed = allowed_uncovered(epsilon, int((~hopeless).sum()))
    needs, sample_of = _largest_needs(groups, samples, hopeless, allowed + 1)
    floors = _raised_floors(groups.members, needs[:, -1], cap_mw)
    dropped = _samples_to_drop(groups.members, needs, sample_of, floors, allowed, cost, cap_mw)
    kept_needs = np.where(np.isin(sample_of, dropped), 0, needs).max(axis=1)
    reserve_mw = nearest_to_shares(groups.members, kept_needs, cost, cap_mw, spread_mw)
    uncovered = int((_uncovered(groups, samples, reserve_mw, _SLACK_MW) & ~hopeless).sum())
    if uncovered > allowed:
        raise SolveError("reserve sizing", f"{uncovered} samples are uncovered, not {allowed}")
    return Sized(reserve_mw, int(hopeless.sum()), uncovered)


def _chunks(groups: Groups, samples: Samples) -> Iterator[slice]:
    size = max(1, _CELLS_AT_ONCE // len(samples.imbalance_mw))
    return (slice(start, start + size) for start in range(0, len(groups.members), size))


def _uncovered(groups: Groups, samples: Samples, reserve_mw: Array, slack_mw: float) -> Array:
    held = (groups.members @ reserve_mw + slack_mw)[:, None]
    chunks = _chunks(groups, samples)
    return np.any([(groups.needs_mw(samples, c) > held[c]).any(axis=0) for c in chunks], axis=0)


def _largest_needs(
    groups: Groups, samples: Samples, ignored: Array, count: int
) -> tuple[Array, Array]:
    """Each group's largest needs in falling order, floored at zero, and their samples."""
    needs, sample_of = [], []
    for chunk in _chunks(groups, samples):
        every = np.maximum(groups.needs_mw(samples, chunk), 0) * ~ignored
        top = np.argpartition(-every, count - 1, axis=1)[:, :count]
        order = np.lexsort((top, -np.take_along_axis(every, top, 1)), axis=1)
        sample_of.append(np.take_along_axis(top, order, 1))
        needs.append(np.take_along_axis(every, sample_of[-1], 1))
    return np.vstack(needs), np.vstack(sample_of)


def _raised_floors(members: Array, floors: Array, cap_mw: Array) -> Array:
    """The least reserve in each group that all the floors together allow."""
    program = LinearProgram("reserve sizing", members)
    columns, rows = (np.zeros_like(cap_mw), cap_mw), (floors, np.full(len(floors), np.inf))
    return np.maximum(floors, [program.solve(group, columns, rows).objective for group in members])


def _samples_to_drop(
    members: Array,
    needs: Array,
    sample_of: Array,
    floors: Array,
    allowed: int,
    cost: Array,
    cap_mw: Array,
) -> Array:
    """The columns are reserve r, a w for each need above its floor, and a binary u for each sample:

    r(S) + sum of (h[S,i] - h[S,i+1]) w[S,i] >= h[S,1],   w[S,i+1] <= w[S,i] <= u[its sample]
    sum of u <= q
    """
    heights = np.maximum(needs, floors[:, None])
    group, rank = np.nonzero(needs > floors[:, None] + _SLACK_MW / 10)
    if not len(group):
        return np.empty(0, int)
    candidates, candidate = np.unique(sample_of[group, rank], return_inverse=True)
    w, u = (
        sparse.eye_array(len(group), format="csr"),
        sparse.eye_array(len(candidates), format="csr"),
    )
    drops = heights[group, rank] - heights[group, rank + 1]
    mixing = sparse.csr_array((drops, (group, np.arange(len(group)))), (len(members), len(group)))
    later = np.flatnonzero(rank > 0)
    matrix = sparse.block_array(
        [
            [sparse.csr_array(members), mixing, None],
            [None, w[later - 1] - w[later], None],
            [None, -w, u[candidate]],
            [None, None, sparse.csr_array(-np.ones((1, len(candidates))))],
        ]
    )
    lower = np.concatenate([heights[:, 0], np.zeros(len(later) + len(group)), [-allowed]])
    extra = len(group) + len(candidates)
    binary = np.arange(len(cost) + extra) >= len(cost) + len(group)
    optimum = LinearProgram("reserve sizing", matrix, binary, mip_rel_gap=GAP).solve(
        np.concatenate([cost / cost.max(), np.zeros(extra)]),
        (np.zeros(len(binary)), np.concatenate([cap_mw, np.ones(extra)])),
        (lower, np.full(len(lower), np.inf)),
    )
    return candidates[optimum.values[binary] > 0.5]
