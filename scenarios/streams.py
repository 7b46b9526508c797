"""Independent random streams, so that changing a rule or an agent never changes the weather."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """These numbers are part of what a seed means: never renumber them."""

    WIND = 0
    WIND_PATHS = 1
    NOISE = 2
    SIZING = 3
    AGENTS = 4


def generator(seed: int, stream: Stream, position: int = 0) -> np.random.Generator:
    """The generator of one stream. Each `position`, such as a day, has draws of its own."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), position)))
