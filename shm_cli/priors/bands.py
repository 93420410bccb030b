"""The prior that ties each band's global variance θ to that of the band above it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.gig import Gig
from shm_cli.priors.family import Limits

DECAY = 5.0  # By how much a photograph's θ falls in an octave, typically.


@dataclass(frozen=True)
class BandPrior:
    """The roots' θ lie between `limits`. Below them θ ~ Gamma(shape, mean θ_above / DECAY).

    Without the tie, a band that the readings hardly see lets log θ wander without end, and the
    noise with it. A `shape` of 0 gives every band the prior of the roots.
    """

    limits: Limits
    orientations: int
    shape: float = 0.0

    def log_density(self, theta: Array) -> Array:
        """Of each log θ, given the one above it."""
        logs = -theta / self.limits.high - self.limits.low / theta
        if self.shape:
            ratio = DECAY * theta[self.orientations :] / theta[: -self.orientations]
            logs[self.orientations :] = self.shape * (np.log(ratio) - ratio)
        return logs

    def halves(self, count: int) -> tuple[Array, Array]:
        """Masks of the even and the odd levels. Given either, the others are independent."""
        odd = np.arange(count) // self.orientations % 2 == 1
        return ~odd, odd

    def conditional(self, theta: Array) -> Gig:
        """Of each θ, given those above and below it."""
        p, a, b = np.zeros((3, len(theta)))
        own = slice(self.orientations if self.shape else None)
        above, below = slice(-self.orientations), slice(self.orientations, None)
        a[own], b[own] = (a + 2 / self.limits.high)[own], (b + 2 * self.limits.low)[own]
        p[below] += self.shape
        a[below] += 2 * self.shape * DECAY / theta[above]
        p[above] -= self.shape
        b[above] += 2 * self.shape * DECAY * theta[below]
        return Gig(p, a, b)

    def draw(self, theta: Array, counts: Array, squares: Array, rng: Generator) -> Array:
        """A Gibbs update, given each band's count of N(0, θ) values and their sum of squares."""
        for half in self.halves(len(theta)):
            p, a, b = self.conditional(theta)
            theta = np.where(half, Gig(p - counts / 2, a, b + squares).draw(rng), theta)
        return theta
