"""Test what a denoiser removed against what the noise model said it would."""

import numpy as np

from shm_cli.denoisers.base import LEAST_LEVEL, Estimate, Levels
from shm_cli.noise.patches import telling
from shm_cli.numerics.arrays import Array

FEWEST_PATCHES = 16


def residual_power(
    noisy: Array, trust: Array, levels: Levels, estimate: Estimate
) -> dict[str, float] | None:
    """The residual's power over its expected value, in the low, middle and high patches.

    Each is near 1 if the model is right. None if there is too little to judge by.
    """
    corners = telling(noisy, trust)
    if len(corners.rows) < FEWEST_PATCHES or np.mean(levels.variance) < (10 * LEAST_LEVEL) ** 2:
        return None
    assert estimate.variance is not None
    noise, error = (
        corners.cut(np.broadcast_to(levels.variance, noisy.shape)),
        corners.cut(estimate.variance),
    )
    # The residual is the noise less the error, and by Stein's lemma the divergence is how much the
    # two have in common. For a posterior mean that is all of the error.
    common = error if estimate.divergence is None else noise * corners.cut(estimate.divergence)
    weight = corners.cut(trust) ** 2
    expected = np.sum(weight * np.maximum(noise + error - 2 * common, 0), axis=(1, 2))
    found = np.sum(weight * (corners.cut(noisy) - corners.cut(estimate.mean)) ** 2, axis=(1, 2))
    # Where next to nothing is removed, the ratio would be mostly chance.
    least = 0.1 * np.sum(weight * noise, axis=(1, 2))
    low, middle, high = np.quantile((found + least) / (expected + least), [0.1, 0.5, 0.9]).tolist()
    return {"low": low, "median": middle, "high": high}
