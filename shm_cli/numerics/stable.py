"""The positive stable distribution, whose Laplace transform is exp(−s^index).

Everything here is of z = index · log S, which has a spread near 1 whatever the index is. Kanter
showed that z = B(u) − (1 − index) log e, for a uniform angle u and a standard exponential e.
"""

import numpy as np
from numpy.random import Generator
from scipy.interpolate import CubicSpline
from scipy.special import expit, logsumexp

from shm_cli.numerics.arrays import Array

_HIGHEST = 25.0  # Beyond it the density falls as exp(−z), to ten digits.
_KNOTS = 400


class LogStable:
    """The density is a spline through its integral over u, and is good to about six digits."""

    def __init__(self, index: float) -> None:
        self.index, self._rest = index, 1 - index
        # The trapezoid rule, in a variable that stretches both ends of the angle's range.
        step = 0.3 * self._rest
        logits = np.arange(-20, _HIGHEST + 20, step)
        self._weights = step * expit(logits) * expit(-logits)
        self._kanter = self._kanter_function(expit(logits), expit(-logits))
        self._lowest = self._kanter[0] - 6 * self._rest
        knots = self._lowest + np.geomspace(1, 1 + (_HIGHEST - self._lowest) / self._rest, _KNOTS)
        knots = self._lowest + (knots - knots[0]) * self._rest
        logs = (self._kanter - knots[:, None]) / self._rest
        density = logsumexp(logs - np.exp(logs.clip(max=50)), axis=1, b=self._weights / self._rest)
        self._smooth_part = CubicSpline(knots, density + self._left_tail(knots))

    def log_density(self, z: Array) -> Array:
        within = np.clip(z, self._lowest, _HIGHEST)
        return self._smooth_part(within) - self._left_tail(z) - np.maximum(z - _HIGHEST, 0)

    def cdf(self, z: Array) -> Array:
        logs = (self._kanter - z[..., None]) / self._rest
        return np.exp(-np.exp(logs.clip(max=50))) @ self._weights

    def draw(self, count: int, rng: Generator) -> Array:
        share = rng.uniform(1e-300, 1, count)
        return self._kanter_function(share, 1 - share) + self._rest * rng.gumbel(size=count)

    def _kanter_function(self, share: Array, rest_of_it: Array) -> Array:
        """B at the angle π · share. The sine near π needs `rest_of_it`, which is 1 − share."""
        parts = (part * np.log(np.sin(part * np.pi * share)) for part in (self.index, self._rest))
        return sum(parts) - np.log(np.sin(np.pi * np.minimum(share, rest_of_it)))

    def _left_tail(self, z: Array) -> Array:
        return np.exp(np.minimum((self._kanter[0] - z) / self._rest, 200))
