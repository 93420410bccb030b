"""The paper's prior: Laplace values whose squared scales are increments of a gamma process."""

import numpy as np
from numpy.random import Generator

from shm_cli.core.method import PAPER_WINDOW, Method
from shm_cli.numerics.arrays import Array
from shm_cli.priors.family import TINY, Draw, Limits, PseudoObservation, Scales, Summary
from shm_cli.priors.gamma import GammaProcess
from shm_cli.priors.tree import Tree

_WINDOW, _SAMPLED_WINDOW = 3.0, 1.0  # Chosen with the tree's persistence.


class Laplace(GammaProcess):
    """x ~ N(0, θ λ) and λ ~ Exponential(mean 2γ). The paper writes 1/τ for θ and 1/α for λ."""

    power = 1.0

    def variational_update(
        self, scales: Scales, observed: PseudoObservation, summary: Summary
    ) -> tuple[Scales, Array]:
        mean, spread = observed.posterior(scales.variance)
        squares = mean**2 + spread
        # The size of each value in units of √γ. With λ integrated out, its mean estimates √θ.
        size = np.sqrt(squares / scales.increments)
        band_variance = np.clip(self.tree.band_means(size) ** 2, *self.limits)
        band_scale = self.tree.spread(np.sqrt(band_variance))
        mixing = scales.increments * (size / band_scale + 1)
        increments = self.update_increments(scales.increments, mixing, summary)
        variance = np.maximum(band_scale * np.sqrt(squares * increments), TINY)
        scales = Scales(variance, increments, band_variance, self.window)
        return scales, observed.posterior(variance)[1]

    def draw(
        self, scales: Scales, values: Array, observed: PseudoObservation, rng: Generator
    ) -> Draw:
        size = np.abs(values) / np.sqrt(self.tree.spread(scales.band_variance) * scales.increments)
        mixing = scales.increments * _draw_mixing(size, rng)
        squares = self.tree.band_sums(values**2 / mixing)
        band_variance = self.bands.draw(scales.band_variance, self.tree.band_sizes, squares, rng)
        increments, acceptance = self.draw_increments(scales.increments, mixing, rng)
        variance = self.tree.spread(band_variance) * mixing
        scales = Scales(variance, increments, band_variance, self.window)
        deviation = observed.unit_deviation(values, scales.variance, rng)
        return Draw(self.draw_collapsed(scales, observed, rng), deviation, acceptance)


def make(tree: Tree, expected: Array, limits: Limits, method: Method) -> Laplace:
    if method.window == PAPER_WINDOW:
        return Laplace(tree, expected, limits, 1 / tree.band_sizes)
    usual = _SAMPLED_WINDOW if method.engine == "mcmc" else _WINDOW
    return Laplace(tree, expected, limits, float(method.window or usual))


def _draw_mixing(size: Array, rng: Generator) -> Array:
    """λ/γ, whose reciprocal is inverse Gaussian with the mean 1/size and the shape 1.

    This is Michael, Schucany and Haas's method, rearranged so that a size of 0 is harmless.
    """
    half = rng.standard_normal(len(size)) ** 2 / 2
    root = size + half + np.sqrt(half * (2 * size + half))
    return np.where(rng.random(len(size)) * (root + size) <= root, root, size**2 / root)
