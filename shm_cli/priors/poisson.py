"""Compound Poisson increments: spike and slab, or with Brownian motion the two-state prior."""

from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import pdtr

from shm_cli.bases.base import CHILDREN
from shm_cli.core.method import Method
from shm_cli.numerics.arrays import Array
from shm_cli.priors.family import Draw, Family, Limits, PseudoObservation, Scales, Summary
from shm_cli.priors.tree import Tree, sibling_sums

# The deterministic update sums over these counts; the last stands for all higher ones too.
_COUNTS = np.arange(6.0)[:, None]

_JUMP_RATE = 0.5
_BROWNIAN = 0.02


class CompoundPoisson(Family):
    """J ~ Poisson(ν · width) normal jumps and some Brownian motion: x ~ N(0, θ (J + brownian)).

    Each band's window ν is inferred, under an exponential prior with the mean `rate`.
    """

    def __init__(
        self, tree: Tree, expected: Array, limits: Limits, rate: float, brownian: float = 0.0
    ) -> None:
        super().__init__(tree, expected, limits)
        self.rate = rate
        self.brownian = brownian

    def start(self) -> Scales:
        window = np.full(len(self.expected), self.rate)
        variance, jumps = self.tree.spread(self.expected), self.tree.spread(window)
        return Scales(variance, jumps, self.expected / (self.rate + self.brownian), window)

    def variational_update(
        self, scales: Scales, observed: PseudoObservation, summary: Summary
    ) -> tuple[Scales, Array]:
        chances, variances = self._count_posterior(scales, observed)
        gains = variances / (variances + observed.noise)
        jumps = _average(chances, _COUNTS)
        squares = gains * (gains * observed.value**2 + observed.noise)
        units = _COUNTS + self.brownian
        slab = int(not self.brownian)
        sums = self.tree.band_sums(_average(chances[slab:], squares[slab:] / units[slab:]))
        counts = self.tree.band_sums(chances[slab:].sum(axis=0))
        band_variance = np.clip(self.limits.given(counts, sums).mode(), *self.limits)
        shape, rate = self._window_conditional(jumps)
        variance, uncertainty = observed.mixture(chances, variances, scales.variance)
        return Scales(variance, jumps, band_variance, shape / rate), uncertainty

    def enter_support(self, scales: Scales, observed: PseudoObservation, rng: Generator) -> Scales:
        chances, _ = self._count_posterior(scales, observed)
        below = np.cumsum(chances[:-1], axis=0) < rng.random(self.tree.size)
        jumps = below.sum(axis=0, dtype=float)
        variance = self.tree.spread(scales.band_variance) * (jumps + self.brownian)
        return scales._replace(variance=variance, increments=jumps)

    def draw(
        self, scales: Scales, values: Array, observed: PseudoObservation, rng: Generator
    ) -> Draw:
        # A value of exactly 0 would pin its count at 0, so the counts move with the values
        # integrated out. The unit deviation does not depend on the counts, and stays.
        deviation = observed.unit_deviation(values, scales.variance, rng)
        jumps = scales.increments.copy()
        window, per_jump = self.tree.spread(scales.window), self.tree.spread(scales.band_variance)

        def propose(nodes: slice, widths: Array) -> tuple[Array, Array]:
            proposed = rng.poisson(window[nodes] * widths)
            variances = per_jump[nodes] * (np.stack([proposed, jumps[nodes]]) + self.brownian)
            new, old = observed.log_likelihood(variances, nodes)
            return proposed, new - old

        density = partial(self.sibling_density, jumps, window)
        acceptance = self.tree.metropolis(jumps, propose, density, rng)
        units = jumps + self.brownian
        values = observed.values_at(deviation, per_jump * units)
        sums = self.tree.band_sums(values**2 / np.where(units > 0, units, 1))
        band_variance = self.limits.given(self.tree.band_sums(units > 0), sums).draw(rng)
        shape, rate = self._window_conditional(jumps)
        variance = self.tree.spread(band_variance) * units
        scales = Scales(variance, jumps, band_variance, rng.standard_gamma(shape) / rate)
        return Draw(scales, observed.unit_deviation(values, variance, rng), acceptance)

    def sibling_density(self, jumps: Array, window: Array, children: slice, width: Array) -> Array:
        rate = window[children][::CHILDREN] * width
        return sibling_sums(jumps[children]) * np.log(width) - CHILDREN * rate

    def _window_conditional(self, jumps: Array) -> tuple[Array, Array]:
        """The shape and rate of a gamma distribution."""
        time = self.tree.band_sums(self.tree.widths(jumps))
        return 1 + self.tree.band_sums(jumps), 1 / self.rate + time

    def _count_posterior(self, scales: Scales, observed: PseudoObservation) -> tuple[Array, Array]:
        """For each count and node: its chance given all the observations, and its variance."""
        widths = np.append(self.tree.width_below(_COUNTS), 1)
        at_most = pdtr(_COUNTS[:-1, 0], scales.window[:, None, None] * widths[:, None])
        prior = np.diff(at_most, prepend=0, append=1)
        variances = self.tree.spread(scales.band_variance) * (_COUNTS + self.brownian)
        logs = observed.log_likelihood(variances)
        likelihood = np.exp(logs - logs.max(axis=0))
        return self.tree.marginals(prior[:, -1], prior[:, :-1], likelihood), variances


def spike_slab(tree: Tree, expected: Array, limits: Limits, method: Method) -> Family:
    return CompoundPoisson(tree, expected, limits, _JUMP_RATE)


def two_state(tree: Tree, expected: Array, limits: Limits, method: Method) -> Family:
    return CompoundPoisson(tree, expected, limits, _JUMP_RATE, _BROWNIAN)


def _average(chances: Array, values: Array) -> Array:
    return (chances * values).sum(axis=0)
