"""Metropolis moves for families whose increments have a density, with the values integrated out.

A Gibbs step hardly moves a parent, whose children pin it. These moves are non-centred: the
descendants follow, each at about its old quantile, and only the readings can object.
"""

from abc import abstractmethod
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from shm_cli.bases.base import CHILDREN
from shm_cli.numerics.arrays import Array
from shm_cli.priors.bands import BandPrior
from shm_cli.priors.family import TINY, Family, PseudoObservation, Scales
from shm_cli.priors.tree import accepts

_NODE_STEP = 1.0
_BAND_STEP = 5.0  # Over the root of the band's size.
_DRIFT_STEP = 1.2  # Over the root of the number of roots.


class Continuous(Family):
    """A value's variance is θ G^exponent, times a factor that these moves hold."""

    exponent = 1.0
    bands: BandPrior

    @abstractmethod
    def draw_prior(self, nodes: slice, widths: Array, rng: Generator) -> Array:
        """Increments for nodes of these widths."""

    @abstractmethod
    def log_density(self, increments: Array, nodes: slice, widths: Array) -> Array:
        """Of the increments' logarithms. Terms of the widths alone may be left out."""

    @abstractmethod
    def stretch(
        self, increments: Array, children: slice, old: Array, new: Array
    ) -> tuple[Array, Array | float]:
        """Carry increments from one width for each set of siblings to another.

        The map must be undone by swapping the widths. Also returns each node's log ratio of
        densities, with the map's Jacobian.
        """

    def draw_collapsed(self, scales: Scales, observed: PseudoObservation, rng: Generator) -> Scales:
        """One of each move, which for the subtrees is at one level."""
        # A proposal that overflows has a ratio of NaN, and is rejected.
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            scales = self.move_subtrees(scales, observed, rng)
            if self.tree.persistence:
                scales = self.move_orientations(scales, observed, rng)
            return self.move_bands(scales, observed, rng)

    def move_subtrees(self, scales: Scales, observed: PseudoObservation, rng: Generator) -> Scales:
        """Each node of a level proposes from its prior, or takes a step in the logarithm."""
        level = int(rng.integers(len(self.tree.levels)))
        runs, widths = self.tree.levels[level:], self.tree.widths(scales.increments, level)
        step = None
        if rng.random() < 0.5:
            step = _NODE_STEP / self.exponent * rng.standard_normal(len(widths))
        new, log_ratio = self._propose(scales, level, step, rng)
        log_ratio += observed.log_ratio(new.variance, scales.variance)
        by_subtree = np.hstack([log_ratio[run].reshape(len(widths), -1) for run in runs])
        accept = accepts(by_subtree.sum(axis=1), rng)
        moved = np.zeros(self.tree.size, bool)
        for depth, run in enumerate(runs):
            moved[run] = np.repeat(accept, CHILDREN**depth)
        return _choose(new, scales, moved, False)

    def move_orientations(
        self, scales: Scales, observed: PseudoObservation, rng: Generator
    ) -> Scales:
        """An orientation's increments all rise as its θ fall, which the readings hardly see."""
        tree, roots = self.tree, self.tree.band_sizes[: self.tree.orientations]
        step = _DRIFT_STEP / np.sqrt(roots) * rng.standard_normal(len(roots))
        new, log_ratio = self._propose(scales, 0, np.repeat(step, roots), rng)
        # A level follows the one above it only as far as the tree persists.
        followed = np.outer(tree.persistence ** np.arange(len(tree.levels)), step).ravel()
        factor = np.exp(-self.exponent * followed)
        new = new._replace(
            variance=new.variance * tree.spread(factor), band_variance=new.band_variance * factor
        )
        log_ratio += observed.log_ratio(new.variance, scales.variance)
        return self.accept_orientations(new, scales, log_ratio, rng)

    def move_bands(self, scales: Scales, observed: PseudoObservation, rng: Generator) -> Scales:
        """Each θ takes a step in the logarithm."""
        tree, theta = self.tree, scales.band_variance
        step = _BAND_STEP / np.sqrt(tree.band_sizes) * rng.standard_normal(len(theta))
        proposed, variance = theta * np.exp(step), scales.variance * tree.spread(np.exp(step))
        fit = tree.band_sums(observed.log_ratio(variance, scales.variance))
        for half in self.bands.halves(len(theta)):
            p, a, b = self.bands.conditional(theta)
            prior = p * step - (a * (proposed - theta) + b * (1 / proposed - 1 / theta)) / 2
            theta = np.where(half & accepts(fit + prior, rng), proposed, theta)
        variance = scales.variance * tree.spread(theta / scales.band_variance)
        return scales._replace(variance=variance, band_variance=theta)

    def accept_orientations(
        self, new: Scales, old: Scales, log_ratio: Array, rng: Generator
    ) -> Scales:
        """Take or leave each orientation whole. The nodes' `log_ratio` lacks the prior of θ."""
        after, before = (self.bands.log_density(each.band_variance) for each in (new, old))
        by_band = self.tree.band_sums(log_ratio) + after - before
        by_level = by_band.reshape(-1, self.tree.orientations)
        accept = np.tile(accepts(by_level.sum(axis=0), rng), len(by_level))
        return _choose(new, old, self.tree.spread(accept), accept)

    def _propose(
        self, scales: Scales, level: int, step: Array | None, rng: Generator
    ) -> tuple[Scales, Array]:
        """Move a level by `step`, or draw it anew, and let the levels below it follow.

        Also returns each node's term of the log ratio, without the likelihood.
        """
        tree, old = self.tree, scales.increments
        own, widths = tree.levels[level], tree.widths(old, level)
        new, log_ratio = old.copy(), np.zeros(tree.size)
        if step is None:
            new[own] = self.draw_prior(own, widths, rng)
        else:
            new[own] *= np.exp(step)
            log_ratio[own] = self.log_density(new[own], own, widths)
            log_ratio[own] -= self.log_density(old[own], own, widths)
        for parents, children in pairwise(tree.levels[level:]):
            before, after = tree.width_below(old[parents]), tree.width_below(new[parents])
            new[children], log_ratio[children] = self.stretch(
                old[children], children, before, after
            )
        np.maximum(new, TINY, out=new)
        variance = scales.variance * (new / old) ** self.exponent
        return scales._replace(variance=variance, increments=new), log_ratio


def _choose(new: Scales, old: Scales, nodes: Array, bands: Array | bool) -> Scales:
    return old._replace(
        variance=np.where(nodes, new.variance, old.variance),
        increments=np.where(nodes, new.increments, old.increments),
        band_variance=np.where(bands, new.band_variance, old.band_variance),
    )
