"""Wind power: an autoregression, a transform to wind speed, and a power curve (Cho, 2.4.2).

A site's score x has unit variance. Its month shifts and stretches it: z = mean + std x.
Speed is the quantile Phi(z) of its distribution, and power is the curve's share at that speed.
"""

import numpy as np
from scipy import special

from ..schema import Wind
from ..support.arrays import Array
from .autoregression import Autoregression
from .streams import Stream

_SCORES = np.linspace(-8, 8, 3201)
_NODES = np.linspace(-5, 5, 101)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def speed_m_s(wind: Wind, scores: Array) -> Array:
    """The wind speed that each normal score stands for."""
    if (quantiles := wind.speed_quantiles_m_s) is not None:
        return np.interp(special.ndtr(scores), np.linspace(0, 1, len(quantiles)), quantiles)
    return wind.weibull_scale_m_s * (-special.log_ndtr(-scores)) ** (1 / wind.weibull_shape)


def power_share(wind: Wind, speed_m_s: Array) -> Array:
    """The power curve: output as a share of capacity, at each wind speed."""
    return np.interp(speed_m_s, wind.curve_speed_m_s, wind.curve_power, left=0, right=0)


def capacity_factor(wind: Wind) -> float:
    """Long-run mean power, as a share of capacity, without the monthly effects."""
    table = power_share(wind, speed_m_s(wind, _SCORES))
    return float(np.average(table, weights=np.exp(-(_SCORES**2) / 2)))


def monthly_effects(wind: Wind, months: Array | None, horizon: int) -> tuple[Array, Array]:
    """The mean and spread of the score in each interval. With no calendar, months are alike."""
    if months is None:
        return np.zeros(horizon), np.ones(horizon)
    return np.array(wind.monthly_mean)[months - 1], np.array(wind.monthly_std)[months - 1]


class WindProcess(Autoregression):
    """Wind as a share of capacity. `months` has each interval's, from 1."""

    _streams = Stream.WIND, Stream.WIND_PATHS, Stream.BRANCHES

    def __init__(
        self,
        wind: Wind,
        sites: int,
        step_minutes: float,
        horizon: int,
        seed: int,
        months: Array | None = None,
    ) -> None:
        self._table = power_share(wind, speed_m_s(wind, _SCORES))
        self._shift, self._stretch = (x[:, None] for x in monthly_effects(wind, months, horizon))
        super().__init__(wind.with_preset(), sites, step_minutes, horizon, seed)

    def _value(self, scores: Array, first: int) -> Array:
        span = slice(first, first + scores.shape[-2])
        return np.interp(self._shift[span] + self._stretch[span] * scores, _SCORES, self._table)

    def _mean_value(self, mean: Array, spread: Array, first: int) -> Array:
        span = slice(first, first + len(mean))
        mean = self._shift[span] + self._stretch[span] * mean
        scores = mean[..., None] + (self._stretch[span] * spread[:, None])[..., None] * _NODES
        return np.clip(np.interp(scores, _SCORES, self._table) @ _WEIGHTS, 0, 1)

    def _centred(self, values: Array, now: int, history: Array) -> Array:
        """The power curve bends, so power is drawn towards zero or towards capacity."""
        mean, wanted = values.mean(axis=0), self.expected(now, values.shape[1] + 1, history)[1:]
        edge = (mean < wanted).astype(float)
        share = np.divide(edge - wanted, edge - mean, out=np.ones_like(mean), where=edge != mean)
        return edge + share * (values - edge)
