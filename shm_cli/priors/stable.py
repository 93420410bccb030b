"""The symmetric α-stable process, for scenes with very few large coefficients."""

from functools import partial

import numpy as np
from numpy.random import Generator

from shm_cli.bases.base import CHILDREN
from shm_cli.core.method import Method
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.stable import LogStable
from shm_cli.priors.bands import BandPrior
from shm_cli.priors.continuous import Continuous
from shm_cli.priors.family import Draw, Limits, PseudoObservation, Scales, Summary
from shm_cli.priors.tree import Tree, sibling_sums

# The deterministic update sums over these values of log G. The ends stand for all beyond them.
_GRID = np.linspace(-3, 11, 24)
_FIRST_INCREMENT = 4.0


class Stable(Continuous):
    """x ~ N(0, θ S), where S is positive stable: E exp(−sS) = exp(−width · s^(α/2)).

    The increment that a node passes on is G = S^(α/2), which is proportional to its width. So a
    child's variance is about its parent's, times a new stable factor.
    """

    def __init__(self, tree: Tree, expected: Array, limits: Limits, alpha: float) -> None:
        super().__init__(tree, expected, limits)
        self.exponent, self.law = 2 / alpha, LogStable(alpha / 2)
        self.bands = BandPrior(limits, tree.orientations)
        edges = (_GRID[1:] + _GRID[:-1]) / 2
        widths = np.append(tree.width_below(np.exp(_GRID)), 1)
        chances = np.diff(self.law.cdf(edges - np.log(widths)[:, None]), prepend=0, append=1)
        self._chances = np.tile(chances.clip(0), (len(tree.band_sizes), 1, 1))

    def start(self) -> Scales:
        increments = np.full(self.tree.size, _FIRST_INCREMENT)
        band_variance = self.expected / _FIRST_INCREMENT**self.exponent
        window = np.ones_like(band_variance)
        return Scales(self.tree.spread(self.expected), increments, band_variance, window)

    def variational_update(
        self, scales: Scales, observed: PseudoObservation, summary: Summary
    ) -> tuple[Scales, Array]:
        chances, variances = self._posterior(scales, observed)
        # Fisher scoring on log θ. EM would crawl wherever most values lie under the noise.
        total = variances + observed.noise
        scores = np.sum(chances * variances / total * (observed.value**2 / total - 1), axis=0) / 2
        step = self.tree.band_sums(scores) / (1 + 2 * self.tree.band_sums(scores**2))
        band_variance = np.clip(scales.band_variance * np.exp(step.clip(-1, 1)), *self.limits)
        variance, uncertainty = observed.mixture(chances, variances, scales.variance)
        increments = np.exp(np.sum(chances * _GRID[:, None], axis=0))
        return Scales(variance, increments, band_variance, scales.window), uncertainty

    def enter_support(self, scales: Scales, observed: PseudoObservation, rng: Generator) -> Scales:
        variance = self.tree.spread(scales.band_variance) * scales.increments**self.exponent
        return scales._replace(variance=variance)

    def draw(
        self, scales: Scales, values: Array, observed: PseudoObservation, rng: Generator
    ) -> Draw:
        deviation = observed.unit_deviation(values, scales.variance, rng)
        increments, per_node = scales.increments.copy(), self.tree.spread(scales.band_variance)

        def propose(nodes: slice, widths: Array) -> tuple[Array, Array]:
            step = 2 / self.exponent * rng.standard_normal(len(widths))
            both = increments[nodes] * np.stack([np.exp(step), np.ones_like(step)])
            new, old = self.log_density(both, nodes, widths) + observed.log_likelihood(
                per_node[nodes] * both**self.exponent, nodes
            )
            return both[0], new - old

        density = partial(self.sibling_density, increments)
        acceptance = self.tree.metropolis(increments, propose, density, rng)
        variance = per_node * increments**self.exponent
        scales = self.move_units(scales._replace(variance=variance, increments=increments), rng)
        return Draw(self.draw_collapsed(scales, observed, rng), deviation, acceptance)

    def move_units(self, scales: Scales, rng: Generator) -> Scales:
        """At one level, each θ rises as its band's increments fall, and no variance changes."""
        tree, levels = self.tree, np.arange(len(self.expected)) // self.tree.orientations
        step = rng.standard_normal(len(levels)) / np.sqrt(tree.band_sizes)
        step *= levels == rng.choice(levels)
        new = scales._replace(
            increments=scales.increments * tree.spread(np.exp(-step)),
            band_variance=scales.band_variance * np.exp(self.exponent * step),
        )
        after, before = (
            self.log_density(each.increments, slice(None), tree.widths(each.increments))
            for each in (new, scales)
        )
        return self.accept_orientations(new, scales, after - before, rng)

    def draw_prior(self, nodes: slice, widths: Array, rng: Generator) -> Array:
        return widths * np.exp(self.law.draw(len(widths), rng))

    def log_density(self, increments: Array, nodes: slice, widths: Array) -> Array:
        return self.law.log_density(np.log(increments / widths))

    def stretch(
        self, increments: Array, children: slice, old: Array, new: Array
    ) -> tuple[Array, float]:
        return increments * np.repeat(new / old, CHILDREN), 0.0

    def sibling_density(self, increments: Array, children: slice, width: Array) -> Array:
        logs = self.log_density(increments[children], children, np.repeat(width, CHILDREN, -1))
        return sibling_sums(logs).reshape(width.shape)

    def _posterior(self, scales: Scales, observed: PseudoObservation) -> tuple[Array, Array]:
        """For each value of the grid and each node: its chance, and its variance."""
        variances = self.tree.spread(scales.band_variance) * np.exp(self.exponent * _GRID)[:, None]
        logs = observed.log_likelihood(variances)
        likelihood = np.exp(logs - logs.max(axis=0))
        chances = self.tree.marginals(self._chances[:, -1], self._chances[:, :-1], likelihood)
        return chances, variances


def make(tree: Tree, expected: Array, limits: Limits, method: Method) -> Stable:
    # Nearly all of a band's energy may lie in values that are many orders above √θ.
    limits = limits._replace(low=1e-8 * limits.low)
    return Stable(tree, expected, limits, method.stable_alpha)
