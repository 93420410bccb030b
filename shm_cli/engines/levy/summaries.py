"""The three deterministic engines differ only here: in what they take from a scale's conditional."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.gig import Gig

Support = Callable[[Array], Array] | None

_CANDIDATES_AT_ONCE = 1 << 20


def gig_mean(conditional: Gig, support: Support) -> Array:
    """a-VB: the GIG's mean, without the children's term."""
    return conditional.mean()


def gig_mode(conditional: Gig, support: Support) -> Array:
    """EM: the GIG's mode, without the children's term."""
    return conditional.mode()


def importance_mean(draws: int, rng: Generator, conditional: Gig, support: Support) -> Array:
    """VB(s): the mean of draws from the GIG, weighted by the children's term."""
    if support is None:
        return conditional.mean()
    batch = max(1, _CANDIDATES_AT_ONCE // np.size(conditional.b))
    peak, weight, total = np.array(-np.inf), np.array(0.0), np.array(0.0)
    for done in range(0, draws, batch):
        candidates = conditional.draw(rng, min(batch, draws - done))
        logs = support(candidates)
        previous, peak = peak, np.maximum(peak, logs.max(axis=0))
        weights, carried = np.exp(logs - peak), np.exp(previous - peak)
        weight = carried * weight + weights.sum(axis=0)
        total = carried * total + (weights * candidates).sum(axis=0)
    return total / weight
