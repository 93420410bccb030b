"""Parts of a scene that look just like hits from near by, and only a wider view gives away."""

import numpy as np

from shm_cli.noise.spikes.medians import highest
from shm_cli.noise.spikes.relief import Relief
from shm_cli.numerics.arrays import Array

CELL = 16
UNEVEN = 0.15  # The variance of the density of photons, over the square of its mean.
TALLEST_PHOTON = 40.0  # In units of the read noise.


def fringe(relief: Relief) -> Array:
    """Where the scene juts into a constant region, as at the rim of a padded field of view."""
    values = relief.values
    constant = highest(values, 1) == -highest(-values, 1)
    if not constant.any():
        return constant
    at_a_step = highest(relief.near, 4) + highest(-relief.near, 4) > 4 * relief.usual_noise
    return highest(constant, 3) & at_a_step & (np.abs(values - 0.5) < 0.75)


def are_photons(lone: Array, relief: Relief) -> bool:
    """Whether the `lone` specks are the picture itself.

    Spikes fall evenly. Photons crowd where the scene is bright, on a ground that shows nothing.
    """
    if not lone.any():
        return False
    heights = (relief.values - relief.far)[lone]
    height, contrast = np.median(heights), np.ptp(np.quantile(relief.far, [0.1, 0.9]))
    if not 2 * contrast < height < TALLEST_PHOTON * np.median(relief.noise):
        return False
    rows, columns = (side // CELL for side in lone.shape)
    counts, seen = (
        each[: rows * CELL, : columns * CELL].reshape(rows, CELL, columns, CELL).sum(axis=(1, 3))
        for each in (lone, relief.seen)
    )
    counts = counts[seen > 0.9 * CELL**2]
    if counts.size < 9:
        return False
    counts = np.minimum(counts, np.quantile(counts, 0.85))  # A few tracks are no crowd.
    excess, chance = counts.var() - counts.mean(), counts.mean() * np.sqrt(2 / counts.size)
    return bool(excess > max(UNEVEN * counts.mean() ** 2, 3 * chance))
