"""Increments of a gamma process, for the families that are built on them."""

from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from shm_cli.bases.base import CHILDREN
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.gig import Gig
from shm_cli.priors.family import TINY, Children, Family, Limits, Scales, Summary
from shm_cli.priors.tree import Tree, sibling_sums


class GammaProcess(Family):
    """γ ~ Gamma(κ · width, rate κ), with κ the window. So γ has the mean 1 in every band.

    A subclass ties γ to the values through a term γ^(−power) exp(−pull / 2γ), which makes the
    conditional of γ a GIG times the children's term.
    """

    power: float

    def __init__(self, tree: Tree, expected: Array, limits: Limits, window: Array | float) -> None:
        super().__init__(tree, expected, limits)
        self.window = np.full(len(tree.band_sizes), window, dtype=float)
        self._window = tree.spread(self.window)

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
