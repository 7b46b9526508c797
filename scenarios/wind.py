"""Wind power: an autoregression, a transform to wind speed, and a power curve (Cho, 2.4.2).

Each site has a normal score x with unit variance, x[k] = sum of a[i] x[k-i] + noise.
Speed is the Weibull quantile of Phi(x), and power is the curve's share at that speed.
"""

from functools import lru_cache

import numpy as np
from scipy import linalg, special

from .arrays import Array
from .schema import Wind
from .streams import Stream, generator

_SCORES = np.linspace(-8, 8, 3201)
_NODES = np.linspace(-5, 5, 101)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def _power_table(wind: Wind) -> Array:
    speed = wind.weibull_scale_m_s * (-special.log_ndtr(-_SCORES)) ** (1 / wind.weibull_shape)
    return np.interp(speed, wind.curve_speed_m_s, wind.curve_power, left=0, right=0)


def capacity_factor(wind: Wind) -> float:
    """Long-run mean power, as a share of capacity."""
    return float(np.average(_power_table(wind), weights=np.exp(-(_SCORES**2) / 2)))


class WindProcess:
    """One seed's wind at several sites, as shares of capacity by interval and site.

    An interval takes the score of the lag in which it begins, so the process keeps its pace
    at any step length.
    """

    def __init__(
        self, wind: Wind, sites: int, step_minutes: float, horizon: int, seed: int
    ) -> None:
        self._seed, self._sites, self._correlation = seed, sites, wind.correlation
        self._table = _power_table(wind)
        self._lag_of = (np.arange(horizon) * step_minutes / wind.ar_step_minutes + 1e-9).astype(int)
        self._order = order = len(wind.ar_coefficients)
        self._step = np.vstack([wind.ar_coefficients, np.eye(order)[:-1]])
        first = np.eye(order)[0]
        covariance = linalg.solve_discrete_lyapunov(self._step, np.outer(first, first))
        self._noise_std = covariance[0, 0] ** -0.5
        self._responses = first[None, :]
        self._path_shocks = lru_cache(maxsize=4096)(self._draw_path_shocks)

        rng = generator(seed, Stream.WIND)
        start = np.linalg.cholesky(covariance / covariance[0, 0]) @ self._shocks(rng, order)
        noise = self._noise_std * self._shocks(rng, self._lag_of[-1])
        self._scores = np.vstack([start[::-1], noise])
        oldest_first = self._step[0, ::-1]
        for k in range(order, len(self._scores)):
            self._scores[k] += oldest_first @ self._scores[k - order : k]
        self.actual = self._power(self._scores[self._lag_of + order - 1])

    def expected(self, now: int, count: int) -> Array:
        """The conditional expectation of power, which is not the power of the expected speed."""
        ahead, mean, impulse = self._conditional(now, count)
        spread = np.sqrt(np.concatenate([[0], np.cumsum(impulse**2)]))[ahead]
        power = self._power(mean[..., None] + spread[:, None, None] * _NODES) @ _WEIGHTS
        return self._with_known(np.clip(power, 0, 1), now, ahead)

    def sampled(self, now: int, count: int, paths: int) -> Array:
        """Conditional paths in antithetic pairs, by path, interval and site.

        A path's shock belongs to the lag that it strikes, so from one interval to the next a path
        changes only by what was learnt. None of its shocks is one of the realised wind's.
        """
        ahead, mean, impulse = self._conditional(now, count)
        scores = np.repeat(mean[None], paths, axis=0)
        if len(impulse):
            lags = self._lag_of[now] + 1 + np.arange(len(impulse))
            shocks = np.stack([self._path_shocks(int(lag), paths) for lag in lags], axis=1)
            since = ahead[:, None] - 1 - np.arange(len(impulse))
            scores += np.where(since >= 0, impulse[np.maximum(since, 0)], 0) @ shocks
        return self._with_known(self._power(scores), now, ahead)

    def _conditional(self, now: int, count: int) -> tuple[Array, Array, Array]:
        """Lags from now to each interval, its mean score, and the response to one shock."""
        lag = self._lag_of[now]
        ahead = self._lag_of[now : now + count] - lag
        while len(self._responses) <= ahead[-1]:
            jump = np.linalg.matrix_power(self._step, len(self._responses))
            self._responses = np.vstack([self._responses, self._responses @ jump])
        mean = self._responses[ahead] @ self._scores[lag : lag + self._order][::-1]
        return ahead, mean, self._noise_std * self._responses[: ahead[-1], 0]

    def _with_known(self, power: Array, now: int, ahead: Array) -> Array:
        power[..., ahead == 0, :] = self.actual[now]
        return power

    def _power(self, scores: Array) -> Array:
        return np.interp(scores, _SCORES, self._table)

    def _shocks(self, rng: np.random.Generator, count: int) -> Array:
        """Unit normals, equally correlated between sites through a common part."""
        draws = rng.standard_normal((count, 1 + self._sites))
        return self._correlation**0.5 * draws[:, :1] + (1 - self._correlation) ** 0.5 * draws[:, 1:]

    def _draw_path_shocks(self, lag: int, paths: int) -> Array:
        half = self._shocks(generator(self._seed, Stream.WIND_PATHS, lag), (paths + 1) // 2)
        return np.stack([half, -half], axis=1).reshape(-1, self._sites)[:paths]
