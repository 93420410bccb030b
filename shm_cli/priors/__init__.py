"""The paper's priors: increments of a Lévy process on a tree, and the table of their families."""

from collections.abc import Callable

import numpy as np

from shm_cli.bases.base import Basis
from shm_cli.core.method import PAPER_WINDOW, Method
from shm_cli.numerics.arrays import Array
from shm_cli.priors.family import Family, Limits
from shm_cli.priors.horseshoe import Horseshoe
from shm_cli.priors.laplace import Laplace
from shm_cli.priors.poisson import CompoundPoisson
from shm_cli.priors.tree import Tree

# Chosen by PSNR on five of scikit-image's photographs. A sampler wants a looser tree than the
# deterministic engines do, because a scale that is drawn near zero is slow to come back.
_PERSISTENCE = {"mcmc": 0.9, "vb": 0.99, "avb": 0.99, "em": 0.99}
_WINDOW = {"mcmc": 1.0, "vb": 3.0, "avb": 3.0, "em": 3.0}
_JUMP_RATE = 0.5
_BROWNIAN = 0.02
_SPIKE_RATE = 0.003


def coefficient_prior(basis: Basis, method: Method) -> Family:
    """The prior of the detail coefficients of a picture whose variance is about 1."""
    sizes = basis.band_sizes[1:]
    persistence = 1.0 if method.window == PAPER_WINDOW else _PERSISTENCE[method.engine]
    tree = Tree(sizes, basis.levels, persistence if method.uses_tree else 0.0)
    # Photographs keep about half of their variance in the details, a little less in each octave.
    share = (sizes[0] / sizes) ** 0.25 / (2 * len(sizes))
    expected = share * basis.size / sizes
    limits = Limits(1e-8 * expected, 1e3 * expected)
    return _FAMILIES[str(method.prior)](tree, expected, limits, method)


def spike_prior(count: int, power: float) -> Family:
    """Rare jumps in `count` readings whose mean square is `power`."""
    expected = np.array([_SPIKE_RATE * power])
    limits = Limits(power, 1e6 * power)
    return CompoundPoisson(Tree(np.array([count])), expected, limits, _SPIKE_RATE)


def _laplace(tree: Tree, expected: Array, limits: Limits, method: Method) -> Family:
    if method.window == PAPER_WINDOW:
        return Laplace(tree, expected, limits, 1 / tree.band_sizes)
    return Laplace(tree, expected, limits, float(method.window or _WINDOW[method.engine]))


def _spike_slab(tree: Tree, expected: Array, limits: Limits, method: Method) -> Family:
    return CompoundPoisson(tree, expected, limits, _JUMP_RATE)


def _two_state(tree: Tree, expected: Array, limits: Limits, method: Method) -> Family:
    return CompoundPoisson(tree, expected, limits, _JUMP_RATE, _BROWNIAN)


def _horseshoe(tree: Tree, expected: Array, limits: Limits, method: Method) -> Family:
    return Horseshoe(tree, expected, limits, method.horseshoe_a, method.horseshoe_b)


_FAMILIES: dict[str, Callable[[Tree, Array, Limits, Method], Family]] = {
    "tree": _laplace,
    "flat": _laplace,
    "spike-slab": _spike_slab,
    "two-state": _two_state,
    "horseshoe": _horseshoe,
}
