"""Increments of a gamma process, for the families that are built on them."""

from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from shm_cli.bases.base import CHILDREN
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.gig import Gig
from shm_cli.priors.bands import BandPrior
from shm_cli.priors.continuous import Continuous
from shm_cli.priors.family import TINY, Children, Limits, Scales, Summary
from shm_cli.priors.tree import Tree, sibling_sums

_BAND_SHAPE = 4.0  # So the band above tells θ to within a factor of about 1.7.


class GammaProcess(Continuous):
    """γ ~ Gamma(κ · width, rate κ), with κ the window. So γ has the mean 1 in every band.

    A subclass ties γ to the values through a term γ^(−power) exp(−pull / 2γ), which makes the
    conditional of γ a GIG times the children's term.
    """

    power: float

    def __init__(self, tree: Tree, expected: Array, limits: Limits, window: Array | float) -> None:
        super().__init__(tree, expected, limits)
        self.window = np.full(len(tree.band_sizes), window, dtype=float)
        self._window = tree.spread(self.window)
        self.bands = BandPrior(limits, tree.orientations, _BAND_SHAPE)

    def start(self) -> Scales:
        variance = self.tree.spread(self.expected)
        return Scales(variance, np.ones(self.tree.size), self.expected, self.window)

    def draw_increments(self, current: Array, pull: Array, rng: Generator) -> tuple[Array, float]:
        """Propose from the GIG and accept by the children. Also returns the acceptance rate."""
        increments = current.copy()

        def propose(nodes: slice, widths: Array) -> tuple[Array, float]:
            return np.maximum(self.conditional(nodes, widths, pull).draw(rng), TINY), 0.0

        density = partial(self.sibling_density, increments)
        return increments, self.tree.metropolis(increments, propose, density, rng)

    def update_increments(self, current: Array, pull: Array, summary: Summary) -> Array:
        """Summarise each conditional, from the roots down, and give each band the mean 1."""
        increments = current.copy()
        for level, nodes in enumerate(self.tree.levels):
            conditional = self.conditional(nodes, self.tree.widths(increments, level), pull)
            children = self._children(increments, level)
            increments[nodes] = np.maximum(summary(conditional, children), TINY)
        # Modes lie below means, so without this every band would shrink away from its children.
        return increments / self.tree.spread(self.tree.band_means(increments))

    def conditional(self, nodes: slice, widths: Array, pull: Array) -> Gig:
        window = self._window[nodes]
        return Gig(window * widths - self.power, 2 * window, np.maximum(pull[nodes], TINY))

    def draw_prior(self, nodes: slice, widths: Array, rng: Generator) -> Array:
        return rng.standard_gamma(self._window[nodes] * widths) / self._window[nodes]

    def log_density(self, increments: Array, nodes: slice, widths: Array) -> Array:
        return self._window[nodes] * (widths * np.log(increments) - increments)

    def stretch(
        self, increments: Array, children: slice, old: Array, new: Array
    ) -> tuple[Array, Array]:
        """Keep the quantile under (1 − exp(−κγ/c))^shape, a law that is close to the gamma.

        Unlike the gamma's own quantiles it costs two logarithms. The ratio makes up the difference.
        """
        window = self._window[children][::CHILDREN, None]
        shape, new_shape = window * old[:, None], window * new[:, None]
        size = increments.reshape(-1, CHILDREN) * (window / _matching_scale(shape))
        log_base = np.log(-np.expm1(-size))
        new_log_base = log_base * (shape / new_shape)
        new_size = np.maximum(-np.log1p(-np.exp(new_log_base)), TINY)
        log_ratio = _mismatch(new_size, new_log_base, new_shape) - _mismatch(size, log_base, shape)
        return (new_size * (_matching_scale(new_shape) / window)).ravel(), log_ratio.ravel()

    def _children(self, increments: Array, level: int) -> Children | None:
        log_term = self.tree.support(level, partial(self.sibling_density, increments))
        if log_term is None:
            return None
        # A gamma law of the same mean, but with the fixed shape κ, is a GIG in that mean.
        below = self.tree.levels[level + 1]
        window = self._window[below][::CHILDREN]
        pull = 2 * window * sibling_sums(increments[below])
        return Children(log_term, Gig(1 - CHILDREN * window, 0.0, pull))

    def sibling_density(self, increments: Array, children: slice, width: Array) -> Array:
        window = self._window[children][::CHILDREN]
        logs = sibling_sums(np.log(increments[children])) + CHILDREN * np.log(window)
        return window * width * logs - CHILDREN * gammaln(window * width)


def _matching_scale(shape: Array) -> Array:
    """The c that gives both laws about the same mean."""
    return 0.65 + 0.31 * shape


def _mismatch(size: Array, log_base: Array, shape: Array) -> Array:
    """The log of the gamma's density over that of the law in `stretch`, at κγ = c · size."""
    scale = _matching_scale(shape)
    constant = shape * np.log(scale) - gammaln(shape + 1)
    return (shape - 1) * (np.log(size) - log_base) + (1 - scale) * size + constant
