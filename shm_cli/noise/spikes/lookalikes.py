"""Parts of a scene that look just like hits from near by, and only a wider view gives away."""

import numpy as np

from shm_cli.noise.spikes.medians import highest, median3
from shm_cli.noise.spikes.relief import Relief
from shm_cli.numerics.arrays import Array

CELL = 16
UNEVEN = 0.15  # The variance of the density of photons, over the square of its mean.
TALLEST_PHOTON = 40.0  # In units of the read noise.
REACH = 12  # In halvings of a tail's share, beyond its top 256th: one pixel in a million.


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
    height, contrast = _height_and_contrast(lone, relief)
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


def reach_of_tail(lone: Array, relief: Relief, clumped: bool) -> float | None:
    """How high the noise itself reaches, in its own units, if the `lone` specks are its tail.

    Speckle and an electron multiplier give a tail that is bright only, and exponential: its share
    halves in even steps. Hits stand apart from the noise, so that one step is far longer.
    """
    heights = relief.heights()[relief.seen]
    lowest, *marks = np.quantile(heights, [1 / 64, *(1 - 0.5 ** np.arange(2, 9))])
    steps = np.diff(marks)
    step, lopsided = float(steps[-3:].mean()), marks[4] / max(-lowest, 0.1)
    if lopsided < 2.3 or not 0 < marks[3] < 4.5 * step:
        return None
    points = ((relief.values - median3(relief.values)) / relief.noise)[relief.seen]
    tall = heights >= marks[3]
    if np.median(points[tall] / heights[tall]) < 0.75:  # Stars give such a tail too, but are wide.
        return None
    from_the_bulk = step < 2.5 and steps.max() < min(0.7 * lopsided, 3) * steps.min()
    # Amplified photons stand apart from the read noise, but leave no scene beneath them, or tracks.
    height, contrast = _height_and_contrast(lone, relief)
    amplified = not clumped and height > 4 * contrast and steps[-3:].max() < 2 * steps[-3:].min()
    return float(marks[-1]) + REACH * step if from_the_bulk or amplified else None


def _height_and_contrast(lone: Array, relief: Relief) -> tuple[float, float]:
    """Of the specks, and of the ground that they stand on."""
    height = np.median((relief.values - relief.far)[lone])
    return float(height), float(np.ptp(np.quantile(relief.far, [0.1, 0.9])))
