"""The diagonal of a shrinker's Jacobian, by random probes.

Its mean is the divergence that message passing needs. For a posterior mean under noise of level s,
s² times the diagonal is each pixel's posterior variance (Tweedie's formula).
"""

import numpy as np
from numpy.random import Generator

from shm_cli.denoisers.tiling import Look, TileShrinker, shrink
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import smooth

NUDGE = 0.1  # In noise levels: far above rounding, and small enough to stay linear.
PROBES = 8
WIDENING = 1.08  # The prior never quite fits a picture; this centres the coverage on photographs.


def shrink_and_probe(
    shrinker: TileShrinker, noisy: Array, level: Array | float, rng: Generator, views: range
) -> tuple[Array, Array]:
    """The posterior mean averaged over `views`, and one noisy sample of the diagonal."""
    nudge = _nudge(noisy, level, rng)
    looks = [Look(noisy + nudge, views[0]), *(Look(noisy, view) for view in views)]
    nudged, *shrunk = shrink(shrinker, looks, level)
    return np.mean(shrunk, axis=0), (nudged - shrunk[0]) / nudge


def posterior_variance(
    shrinker: TileShrinker, noisy: Array, level: Array | float, rng: Generator
) -> Array:
    (shrunk,) = shrink(shrinker, [Look(noisy)], level)
    diagonal, energy = np.zeros((2, *noisy.shape), dtype=np.float32)
    for _ in range(PROBES // 2):
        nudges = [_nudge(noisy, level, rng) for _ in range(2)]
        nudged = shrink(shrinker, [Look(noisy + nudge) for nudge in nudges], level)
        for nudge, moved in zip(nudges, nudged, strict=True):
            response = (moved - shrunk) / nudge
            diagonal += response / PROBES
            energy += response**2 / PROBES
    # In flat parts the diagonal's samples are mostly noise, and may be negative. The responses'
    # energy, which the diagonal cannot be much below, is known far better there.
    return WIDENING * np.square(level) * np.maximum(smooth(diagonal, 10), smooth(energy, 2))


def _nudge(noisy: Array, level: Array | float, rng: Generator) -> Array:
    signs = rng.integers(2, size=noisy.shape, dtype=np.int8) * 2 - 1
    return signs * np.asarray(NUDGE * level, dtype=np.float32)
