"""What a Lévy family offers the engines, and what the engines tell it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.gig import Gig
from shm_cli.priors.tree import Tree

# A small window drives most scales toward zero without end. They stop here, far below anything
# that the readings could tell from zero.
TINY = 1e-60

# A mixture's gain can flip from 0 to 1 in one update, faster than the mean can follow.
_DAMPING = 0.3


class Children(NamedTuple):
    """The children's term in their parents' conditional: its logarithm, and the nearest GIG."""

    log_term: Callable[[Array], Array]
    as_gig: Gig


# How a deterministic engine reduces a conditional to a number.
Summary = Callable[[Gig, Children | None], Array]


class PseudoObservation(NamedTuple):
    """All that the readings say about some unknowns: each as a `value` with Gaussian `noise`."""

    value: Array
    noise: Array | float

    def split(self, count: int) -> tuple["PseudoObservation", "PseudoObservation"]:
        """On the first `count` values, and on the rest."""
        noise = np.broadcast_to(self.noise, self.value.shape)
        first = PseudoObservation(self.value[:count], noise[:count])
        return first, PseudoObservation(self.value[count:], noise[count:])

    def posterior(self, variance: Array | float) -> tuple[Array, Array]:
        """The mean and variance of each value, under a prior N(0, variance)."""
        gain = np.divide(variance, variance + self.noise)
        return gain * self.value, gain * self.noise

    def log_likelihood(self, variance: Array, nodes: slice = slice(None)) -> Array:
        """Of a prior variance, with the value integrated out."""
        total = variance + np.broadcast_to(self.noise, self.value.shape)[nodes]
        return -(np.log(total) + self.value[nodes] ** 2 / total) / 2

    def log_ratio(self, new: Array, old: Array) -> Array:
        """The change in `log_likelihood`."""
        new, old = new + self.noise, old + self.noise
        return (np.log(old / new) + self.value**2 * (1 / old - 1 / new)) / 2

    def mixture(self, chances: Array, variances: Array, former: Array) -> tuple[Array, Array]:
        """Sum up a posterior over some prior variances, which are on the first axis.

        Returns a step from `former` toward the one prior variance that shrinks just as much, and
        each value's posterior variance.
        """
        gains = variances / (variances + self.noise)
        gain = np.sum(chances * gains, axis=0)
        between = np.sum(chances * (gains - gain) ** 2, axis=0) * self.value**2
        variance = np.maximum(self.noise * gain / np.maximum(1 - gain, 1e-12), TINY)
        return variance**_DAMPING * former ** (1 - _DAMPING), gain * self.noise + between

    def unit_deviation(self, values: Array, variance: Array, rng: Generator) -> Array:
        """How far the values lie from their posterior mean: N(0, 1) whatever the variance is."""
        mean, spread = self.posterior(variance)
        pinned = spread == 0
        deviation = (values - mean) / np.sqrt(spread + pinned)
        deviation[pinned] = rng.standard_normal(np.count_nonzero(pinned))
        return deviation

    def values_at(self, deviation: Array, variance: Array) -> Array:
        """The inverse of `unit_deviation`."""
        mean, spread = self.posterior(variance)
        return mean + np.sqrt(spread) * deviation


class Limits(NamedTuple):
    """The prior of a global variance: log-uniform, and fading out beyond `low` and `high`.

    It is GIG(0, 2 / high, 2 low). Unlike the paper's Gamma(1e-6, 1e-6) it keeps a band that the
    readings never see within the range of floating point.
    """

    low: Array | float
    high: Array | float

    def given(self, count: Array | float, sum_of_squares: Array | float) -> Gig:
        """The variance's conditional, given `count` normal values."""
        return Gig(-count / 2, 2 / self.high, 2 * self.low + sum_of_squares)


class Scales(NamedTuple):
    """The state of a prior.

    Attributes:
        variance: Each value's variance, given everything else here.
        increments: Each node's increment of the Lévy process.
        band_variance: Each band's global factor, the paper's 1/τ.
        window: Each band's window: the process's time for a node of width 1.
    """

    variance: Array
    increments: Array
    band_variance: Array
    window: Array


class Draw(NamedTuple):
    """New scales, the values' `unit_deviation` under them, and the acceptance rate."""

    scales: Scales
    deviation: Array
    acceptance: float


class Family(ABC):
    """Values that are normal given their scales, with the scales on a tree.

    Attributes:
        expected: A first guess at the mean square of each band's values.
    """

    def __init__(self, tree: Tree, expected: Array, limits: Limits) -> None:
        self.tree = tree
        self.expected = expected
        self.limits = limits

    @abstractmethod
    def start(self) -> Scales:
        """Scales that know nothing yet but `expected`."""

    @abstractmethod
    def variational_update(
        self, scales: Scales, observed: PseudoObservation, summary: Summary
    ) -> tuple[Scales, Array]:
        """One deterministic update. Also returns each value's posterior variance."""

    @abstractmethod
    def draw(
        self, scales: Scales, values: Array, observed: PseudoObservation, rng: Generator
    ) -> Draw:
        """One update that leaves the posterior of the scales and the values unchanged."""

    def enter_support(self, scales: Scales, observed: PseudoObservation, rng: Generator) -> Scales:
        """Turn variational scales, which are averages, into ones that a chain could have drawn."""
        return scales
