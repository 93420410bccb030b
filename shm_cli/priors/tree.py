"""The tree construction that every Lévy family shares.

Each node takes an increment of a Lévy process over a stretch of time, its width. The larger a
parent's increment, the wider its children's stretches. A family says how its increments are
distributed; the tree turns increments into widths, and weighs a parent by its children.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from shm_cli.bases.base import CHILDREN
from shm_cli.numerics.arrays import Array

_FAINT = 1e-30  # Keeps a product of chances from reaching zero.

# The log density of the increments of some nodes' children, summed over each set of siblings, if
# the siblings had the given width. Terms that do not depend on the width may be left out.
SiblingDensity = Callable[[slice, Array], Array]

# New increments for some nodes of the given widths, and the log of the Metropolis-Hastings ratio
# without the children's term.
Proposal = Callable[[slice, Array], tuple[Array, Array | float]]


class Tree:
    """Nodes in the order of `bases.base.Basis`, without the scaling coefficients.

    Attributes:
        band_sizes: The number of nodes in each band. A band shares its global parameters.
        persistence: The share of a child's width that follows its parent. The paper has 1, and
            0 gives the flat prior.
        levels: Runs of nodes that are independent given all other nodes, roots first.
    """

    def __init__(self, band_sizes: Array, levels: int = 1, persistence: float = 0.0) -> None:
        self.band_sizes = np.asarray(band_sizes)
        self.size = int(self.band_sizes.sum())
        self.persistence = persistence
        self.orientations = len(self.band_sizes) // levels
        self._band_starts = np.cumsum(self.band_sizes) - self.band_sizes
        starts = self._band_starts[:: self.orientations] if persistence else [0]
        self.levels = [slice(int(start), int(end)) for start, end in pairwise([*starts, self.size])]

    def spread(self, per_band: Array) -> Array:
        return np.repeat(per_band, self.band_sizes)

    def band_sums(self, per_node: Array) -> Array:
        return np.add.reduceat(per_node, self._band_starts, dtype=np.float64)

    def band_means(self, per_node: Array) -> Array:
        return self.band_sums(per_node) / self.band_sizes

    def width_below(self, increments: Array | float) -> Array:
        """The width of each child of a parent with this increment."""
        return np.asarray(1 - self.persistence + self.persistence * increments)

    def widths(self, increments: Array, level: int | None = None) -> Array:
        """The widths of one level's nodes, or of all. A root has the width 1."""
        if level is None:
            return np.concatenate([self.widths(increments, i) for i in range(len(self.levels))])
        if level == 0:
            return np.ones(self.levels[0].stop)
        return np.repeat(self.width_below(increments[self.levels[level - 1]]), CHILDREN)

    def support(self, level: int, density: SiblingDensity) -> Callable[[Array], Array] | None:
        """The log of the children's term, as a function of candidates for a level's increments."""
        if level + 1 == len(self.levels):
            return None
        return lambda candidates: density(self.levels[level + 1], self.width_below(candidates))

    def metropolis(
        self, increments: Array, propose: Proposal, density: SiblingDensity, rng: Generator
    ) -> float:
        """Update `increments` in place, a level at a time.

        Returns the share that was accepted of the parents, or of all nodes if there is no tree.
        """
        accepted = []
        for level, nodes in enumerate(self.levels):
            current = increments[nodes]
            proposed, log_ratio = propose(nodes, self.widths(increments, level))
            if support := self.support(level, density):
                new, old = support(np.stack([proposed, current]))
                log_ratio = log_ratio + new - old
            accept = accepts(np.broadcast_to(log_ratio, current.shape), rng)
            np.copyto(current, proposed, where=accept)
            accepted.append(accept)
        return float(np.mean(np.concatenate(accepted[:-1] or accepted)))

    def marginals(self, at_roots: Array, given_parent: Array, likelihood: Array) -> Array:
        """The exact posterior of increments that take only a few states, by sum and product.

        Their prior chances are (bands, states) at the width 1, and (bands, the parent's states,
        states) below a parent. The likelihood and the result are (states, nodes).
        """
        depth = len(self.levels)
        beliefs = [likelihood[:, nodes] + _FAINT for nodes in self.levels]
        at_roots = at_roots[: len(self.band_sizes) // depth]
        steps = np.split(given_parent + _FAINT, depth)
        messages = {}
        for level in range(depth - 1, 0, -1):
            messages[level] = _mix(steps[level], beliefs[level])
            beliefs[level - 1] *= (
                messages[level].reshape(len(likelihood), -1, CHILDREN).prod(axis=-1)
            )
            beliefs[level - 1] /= beliefs[level - 1].max(axis=0)
        beliefs[0] *= np.repeat(at_roots.T, self.band_sizes[: len(at_roots)], axis=1)
        for level in range(depth):
            if level:
                others = np.repeat(beliefs[level - 1], CHILDREN, axis=1) / messages[level]
                beliefs[level] *= _mix(steps[level].swapaxes(1, 2), others)
            beliefs[level] /= beliefs[level].sum(axis=0)
        return np.concatenate(beliefs, axis=1)


def accepts(log_ratio: Array, rng: Generator) -> Array:
    """Metropolis's rule, for independent proposals. A ratio of NaN is rejected."""
    return rng.standard_exponential(len(log_ratio)) > -log_ratio


def _mix(matrices: Array, columns: Array) -> Array:
    """Multiply the columns of each band of one level by that band's matrix."""
    by_band = columns.reshape(len(columns), len(matrices), -1)
    return (matrices @ by_band.swapaxes(0, 1)).swapaxes(0, 1).reshape(columns.shape)


def sibling_sums(per_child: Array) -> Array:
    """One sum for each parent."""
    return np.einsum("ij->i", per_child.reshape(-1, CHILDREN))
