"""The deterministic engines differ only here: in what they take from a scale's conditional.

A scale γ reaches its coefficient only through 1/γ, so the means here are harmonic: 1 / E[1/γ].
"""

import numpy as np
from numpy.random import Generator

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.gig import Gig
from shm_cli.priors.family import Children

_CANDIDATES_AT_ONCE = 1 << 20


def gig_mean(conditional: Gig, children: Children | None) -> Array:
    """a-VB: the GIG's mean, with the children's term approximated by another GIG."""
    return (conditional.times(children.as_gig) if children else conditional).harmonic_mean()


def gig_mode(conditional: Gig, children: Children | None) -> Array:
    """EM: the GIG's mode, without the children's term."""
    return conditional.mode()


def importance_mean(
    draws: int, rng: Generator, conditional: Gig, children: Children | None
) -> Array:
    """VB(s): the mean of draws from the GIG, weighted by the children's term."""
    if children is None:
        return conditional.harmonic_mean()
    batch = max(1, _CANDIDATES_AT_ONCE // np.size(conditional.b))
    peak, weight, total = np.array(-np.inf), np.array(0.0), np.array(0.0)
    for done in range(0, draws, batch):
        candidates = conditional.draw(rng, min(batch, draws - done))
        logs = children.log_term(candidates)
        previous, peak = peak, np.maximum(peak, logs.max(axis=0))
        weights, carried = np.exp(logs - peak), np.exp(previous - peak)
        weight = carried * weight + weights.sum(axis=0)
        total = carried * total + (weights / candidates).sum(axis=0)
    return weight / total
