"""The generalised inverse Gaussian distribution."""

import math
from typing import NamedTuple

import numba
import numpy as np
from numpy.random import Generator

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.bessel import bessel_ratio


class Gig(NamedTuple):
    """The density that is proportional to x^(p − 1) exp(−(a x + b / x) / 2), for positive a, b."""

    p: Array | float
    a: Array | float
    b: Array | float

    def mean(self) -> Array:
        root_a, root_b = np.sqrt(self.a), np.sqrt(self.b)
        return root_b / root_a * bessel_ratio(self.p, root_a * root_b)

    def harmonic_mean(self) -> Array:
        """1 / E[1/x], which is the mean at the next lower order."""
        return self._replace(p=self.p - 1).mean()

    def times(self, other: "Gig") -> "Gig":
        """The product of both densities."""
        return Gig(self.p + other.p - 1, self.a + other.a, self.b + other.b)

    def mode(self) -> Array:
        # Each branch is the root of the quadratic in the form that does not cancel.
        power = np.subtract(self.p, 1)
        reach = np.sqrt(power**2 + self.a * self.b) + np.abs(power)
        return np.where(power > 0, reach / self.a, self.b / reach)

    def draw(self, rng: Generator, copies: int | None = None) -> Array:
        """One draw for each set of parameters, or `copies` of them along a new first axis."""
        full = np.broadcast_arrays(*self)
        p, a, b = (each.astype(float).ravel() for each in full)
        draws = _draw(p, a, b, copies or 1, rng)
        return draws.reshape(full[0].shape if copies is None else (copies, *full[0].shape))


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _draw(p: Array, a: Array, b: Array, copies: int, rng: Generator) -> Array:
    """Rejection sampling of log x, whose density is log-concave for all parameters.

    The envelope is flat around the peak and follows a tangent on either side, as in Devroye's
    method. Any tangents are valid; those about 1 below the peak waste the fewest draws.
    """
    draws = np.empty((copies, len(p)))
    for i in range(len(p)):
        larger = (math.sqrt(p[i] ** 2 + a[i] * b[i]) + abs(p[i])) / 2
        smaller = a[i] * b[i] / (4 * larger)
        rising, falling = (larger, smaller) if p[i] >= 0 else (smaller, larger)
        right, right_tail = _shoulder(rising, falling)
        left, left_tail = _shoulder(falling, rising)
        for copy in range(copies):
            while True:
                place = rng.random() * (left_tail + left + right + right_tail) - left - left_tail
                envelope = 0.0
                if not -left <= place <= right:
                    envelope = rng.standard_exponential()
                    place = (
                        right + right_tail * envelope if place > 0 else -left - left_tail * envelope
                    )
                factor = math.exp(place)
                drop = rising * (factor - 1 - place) + falling * (1 / factor - 1 + place)
                # Written so that NaN parameters end the loop too, and give NaN.
                if not drop - envelope > rng.standard_exponential():
                    break
            draws[copy, i] = 2 * rising / a[i] * factor
    return draws


@numba.njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _shoulder(ahead: float, behind: float) -> tuple[float, float]:
    """How far the flat part of the envelope reaches on one side, and the scale of its tail."""
    reach = min(
        math.log1p(1 / ahead + math.sqrt(2 / ahead)),
        1 / behind + math.sqrt(2 / (ahead + behind)),
    )
    factor = math.exp(reach)
    drop = ahead * (factor - 1 - reach) + behind * (1 / factor - 1 + reach)
    slope = ahead * (factor - 1) + behind * (1 - 1 / factor)
    return reach - drop / slope, 1 / slope
