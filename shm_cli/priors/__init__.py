"""The paper's priors: increments of a Lévy process on a tree. `core/catalogue.py` lists them."""

import numpy as np

from shm_cli.bases.base import Basis
from shm_cli.core.catalogue import FAMILIES, load
from shm_cli.core.method import PAPER_WINDOW, Method
from shm_cli.priors.family import Family, Limits
from shm_cli.priors.poisson import CompoundPoisson
from shm_cli.priors.tree import Tree

# Chosen by PSNR on five of scikit-image's photographs. A sampler wants a looser tree than the
# deterministic engines do, because a scale that is drawn near zero is slow to come back.
_PERSISTENCE, _SAMPLED_PERSISTENCE = 0.99, 0.9
_SPIKE_RATE = 0.003


def coefficient_prior(basis: Basis, method: Method) -> Family:
    """The prior of the detail coefficients of a picture whose variance is about 1."""
    sizes = basis.band_sizes[1:]
    persistence = _SAMPLED_PERSISTENCE if method.engine == "mcmc" else _PERSISTENCE
    if method.window == PAPER_WINDOW:
        persistence = 1.0
    tree = Tree(sizes, basis.levels, persistence if method.uses_tree else 0.0)
    # Photographs keep about half of their variance in the details, a little less in each octave.
    share = (sizes[0] / sizes) ** 0.25 / (2 * len(sizes))
    expected = share * basis.size / sizes
    limits = Limits(1e-8 * expected, 1e3 * expected)
    make = load("priors", FAMILIES[str(method.prior)].make)
    family: Family = make(tree, expected, limits, method)
    return family


def spike_prior(count: int, power: float) -> Family:
    """Rare jumps in `count` readings whose mean square is `power`."""
    expected = np.array([_SPIKE_RATE * power])
    limits = Limits(power, 1e6 * power)
    return CompoundPoisson(Tree(np.array([count])), expected, limits, _SPIKE_RATE)
