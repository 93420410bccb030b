"""The divergence and the variance of any denoiser: its own, or else by random probes.

Both follow from the diagonal of its Jacobian. For a posterior mean under noise of level s, s² times
that diagonal is each pixel's posterior variance (Tweedie's formula).
"""

import numpy as np
from numpy.random import Generator

from shm_cli.denoisers.base import Denoiser, Estimate, Levels
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import smooth

NUDGE = 0.1  # In noise levels: far above rounding, and small enough to stay linear.
PROBES = 8


def with_divergence(
    denoiser: Denoiser, noisy: Array, levels: Levels, rng: Generator, views: range = range(1)
) -> tuple[Array, Array]:
    """The posterior mean and the diagonal. One probe gives only the diagonal's mean well."""
    estimate = denoiser(noisy, levels, views)
    if estimate.divergence is not None:
        return estimate.mean, estimate.divergence
    first = estimate.mean if len(views) == 1 else denoiser(noisy, levels, views[:1]).mean
    return estimate.mean, _probe(denoiser, noisy, levels, first, views[:1], rng)


def posterior_variance(
    denoiser: Denoiser, noisy: Array, levels: Levels, estimate: Estimate, rng: Generator, fine: bool
) -> Array:
    """That of `estimate`. Unless `fine`, only its mean is needed, which one probe gives."""
    if estimate.variance is not None:
        return estimate.variance
    mean, count = denoiser(noisy, levels).mean, PROBES if fine else 1
    diagonal, energy = np.zeros((2, *noisy.shape), dtype=np.float32)
    for _ in range(count):
        response = _probe(denoiser, noisy, levels, mean, range(1), rng)
        diagonal += response / count
        energy += response**2 / count
    # In flat parts the diagonal's samples are mostly noise, and may be negative. The responses'
    # energy, which the diagonal cannot be much below, is known far better there.
    return levels.variance * np.maximum(smooth(diagonal, 10), smooth(energy, 2))


def _probe(
    denoiser: Denoiser, noisy: Array, levels: Levels, mean: Array, view: range, rng: Generator
) -> Array:
    signs = rng.integers(2, size=noisy.shape, dtype=np.int8) * 2 - 1
    nudge = signs * np.asarray(NUDGE * np.sqrt(levels.variance), dtype=np.float32)
    return (denoiser(noisy + nudge, levels, view).mean - mean) / nudge
