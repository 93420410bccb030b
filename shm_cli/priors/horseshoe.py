"""The three-parameter beta normal, which is the horseshoe at a = b = 1/2."""

import numpy as np
from numpy.random import Generator

from shm_cli.core.method import Method
from shm_cli.numerics.arrays import Array
from shm_cli.priors.family import TINY, Draw, Limits, PseudoObservation, Scales, Summary
from shm_cli.priors.gamma import GammaProcess
from shm_cli.priors.tree import Tree


class Horseshoe(GammaProcess):
    """x ~ N(0, θ γ / ξ) and ξ ~ Gamma(b, rate b), on a gamma process with the window a.

    Without the tree γ/ξ is beta prime with the shapes a and b, up to a factor that θ absorbs.
    """

    power = 0.5

    def __init__(self, tree: Tree, expected: Array, limits: Limits, a: float, b: float) -> None:
        super().__init__(tree, expected, limits, window=a)
        self.b = b

    def variational_update(
        self, scales: Scales, observed: PseudoObservation, summary: Summary
    ) -> tuple[Scales, Array]:
        mean, spread = observed.posterior(scales.variance)
        squares = mean**2 + spread
        tail = (self.b + 0.5) / self._tail_rate(scales, squares)
        band_variance = self.tree.band_means(tail * squares / scales.increments)
        band_variance = np.clip(band_variance, *self.limits)
        factor = self.tree.spread(band_variance) / tail
        # The conditional has so much mass near 0 that only its plain mean keeps small values alive.
        increments = self.update_increments(
            scales.increments, squares / factor, lambda conditional, _: conditional.mean()
        )
        variance = np.maximum(factor * increments, TINY)
        scales = Scales(variance, increments, band_variance, self.window)
        return scales, observed.posterior(variance)[1]

    def draw(
        self, scales: Scales, values: Array, observed: PseudoObservation, rng: Generator
    ) -> Draw:
        squares = values**2
        tail = rng.standard_gamma(self.b + 0.5, len(values)) / self._tail_rate(scales, squares)
        sums = self.tree.band_sums(tail * squares / scales.increments)
        band_variance = self.bands.draw(scales.band_variance, self.tree.band_sizes, sums, rng)
        factor = self.tree.spread(band_variance) / tail
        increments, acceptance = self.draw_increments(scales.increments, squares / factor, rng)
        scales = Scales(factor * increments, increments, band_variance, self.window)
        deviation = observed.unit_deviation(values, scales.variance, rng)
        return Draw(self.draw_collapsed(scales, observed, rng), deviation, acceptance)

    def _tail_rate(self, scales: Scales, squares: Array) -> Array:
        """The rate of ξ's conditional, which is a gamma distribution."""
        return self.b + squares / (2 * self.tree.spread(scales.band_variance) * scales.increments)


def make(tree: Tree, expected: Array, limits: Limits, method: Method) -> Horseshoe:
    return Horseshoe(tree, expected, limits, method.horseshoe_a, method.horseshoe_b)
