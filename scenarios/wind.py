"""Wind power: an autoregression, a transform to wind speed, and a power curve (Cho, 2.4.2).

Each site has a normal score x with unit variance, x[k] = sum of a[i] x[k-i] + noise.
Speed is the Weibull quantile of Phi(x), and power is the curve's share at that speed.
"""

from collections.abc import Sequence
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
        self._regress(self._scores)
        self.actual = self._power(self._scores[self._lag_of + order - 1])

    def expected(self, now: int, count: int, history: Array | None = None) -> Array:
        """The conditional expectation of power, which is not the power of the expected speed.

        `history` holds the latest scores, oldest first, in place of those that came about.
        """
        history = self._history(now) if history is None else history
        ahead, mean, impulse = self._conditional(now, count, history)
        spread = np.sqrt(np.concatenate([[0], np.cumsum(impulse**2)]))[ahead]
        power = self._power(mean[..., None] + spread[:, None, None] * _NODES) @ _WEIGHTS
        return self._with_known(np.clip(power, 0, 1), history, ahead)

    def sampled(self, now: int, count: int, paths: int) -> Array:
        """Conditional paths in antithetic pairs, by path, interval and site.

        A path's shock belongs to the lag that it strikes, so from one interval to the next a path
        changes only by what was learnt. None of its shocks is one of the realised wind's.
        """
        history = self._history(now)
        ahead, mean, impulse = self._conditional(now, count, history)
        scores = np.repeat(mean[None], paths, axis=0)
        if len(impulse):
            lags = self._lag_of[now] + 1 + np.arange(len(impulse))
            shocks = np.stack([self._path_shocks(int(lag), paths) for lag in lags], axis=1)
            since = ahead[:, None] - 1 - np.arange(len(impulse))
            scores += np.where(since >= 0, impulse[np.maximum(since, 0)], 0) @ shocks
        return self._with_known(self._power(scores), history, ahead)

    def on_tree(self, root: int, branches: Sequence[int], spacing: int) -> Array:
        """Power at the nodes of `Tree.regular` from `root` on, by node and site."""
        rng = generator(self._seed, Stream.BRANCHES, root)
        histories, powers = [self._history(root)], [self.actual[root : root + 1]]
        for k, ways in enumerate(branches):
            parts = [self._branch(root + k * spacing, spacing, h, ways, rng) for h in histories]
            powers += list(np.concatenate([power for power, _ in parts]).swapaxes(0, 1))
            histories = [history for _, later in parts for history in later]
        return np.vstack(powers)

    def _branch(
        self, now: int, count: int, history: Array, ways: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Power by branch, later interval and site, and each branch's history at its end.

        Centred shocks give the scores their conditional mean. The power curve bends, so power is
        then drawn towards zero or towards capacity until it has its conditional mean too.
        """
        ahead = self._lag_of[now + 1 : now + 1 + count] - self._lag_of[now]
        shocks = self._shocks(rng, ways * ahead[-1]).reshape(ways, ahead[-1], self._sites)
        shocks = (shocks - shocks.mean(axis=0)) * (ways / max(ways - 1, 1)) ** 0.5
        scores = np.concatenate([np.tile(history, (ways, 1, 1)), self._noise_std * shocks], axis=1)
        self._regress(scores)
        power = self._power(scores[:, ahead + self._order - 1])
        mean, wanted = power.mean(axis=0), self.expected(now, count + 1, history)[1:]
        edge = (mean < wanted).astype(float)
        share = np.divide(edge - wanted, edge - mean, out=np.ones_like(mean), where=edge != mean)
        return edge + share * (power - edge), scores[:, -self._order :]

    def _regress(self, scores: Array) -> None:
        """Turn the noise that follows a history into scores, in place."""
        oldest_first, order = self._step[0, ::-1], self._order
        for k in range(order, scores.shape[-2]):
            scores[..., k, :] += oldest_first @ scores[..., k - order : k, :]

    def _history(self, now: int) -> Array:
        return self._scores[self._lag_of[now] :][: self._order]

    def _conditional(self, now: int, count: int, history: Array) -> tuple[Array, Array, Array]:
        """Lags from now to each interval, its mean score, and the response to one shock."""
        ahead = self._lag_of[now : now + count] - self._lag_of[now]
        while len(self._responses) <= ahead[-1]:
            jump = np.linalg.matrix_power(self._step, len(self._responses))
            self._responses = np.vstack([self._responses, self._responses @ jump])
        mean = self._responses[ahead] @ history[::-1]
        return ahead, mean, self._noise_std * self._responses[: ahead[-1], 0]

    def _with_known(self, power: Array, history: Array, ahead: Array) -> Array:
        power[..., ahead == 0, :] = self._power(history[-1])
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
