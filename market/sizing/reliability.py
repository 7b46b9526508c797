"""What samples say about imbalances that they do not include."""

import numpy as np
from scipy import special

CONFIDENCE = 0.95


def reliability_interval(uncovered: int, samples: int) -> tuple[float, float]:
    """Clopper and Pearson's interval for the share covered, from independent samples."""
    covered, tail = samples - uncovered, (1 - CONFIDENCE) / 2
    low = special.betaincinv(covered, uncovered + 1, tail) if covered else 0
    high = special.betaincinv(covered + 1, uncovered, 1 - tail) if uncovered else 1
    return float(low), float(high)


def allowed_with_confidence(epsilon: float, samples: int, zones: int, confidence: float) -> int:
    """The most samples that may stay uncovered, or -1 if even none is too many.

    By Campi and Garatti (2011), an LP in d variables that discards k of N samples fails more often
    than epsilon with a chance of at most C(k+d-1, k) P(Binomial(N, epsilon) <= k+d-1).
    The answer may leave any number up to the limit uncovered, so those chances are summed.
    """
    k = np.arange(int(epsilon * samples) + 1)
    below = special.bdtr(np.minimum(k + zones - 1, samples), samples, epsilon)
    ways = special.gammaln(k + zones) - special.gammaln(k + 1) - special.gammaln(zones)
    risk = np.exp(np.minimum(ways + np.log(np.maximum(below, 1e-300)), 0))
    return int((np.cumsum(risk) <= 1 - confidence).sum()) - 1


def samples_for_confidence(epsilon: float, zones: int, confidence: float) -> int:
    """How many samples that takes, if all of them are covered."""
    return int(np.ceil(special.gammaincinv(zones, confidence) / epsilon)) + zones
