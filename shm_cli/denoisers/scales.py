"""Estimates of a picture at half its size, and their way back to the full one."""

import numpy as np

from shm_cli.denoisers.base import Denoiser, Estimate, Levels
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.numerics.filters import binned, enlarged, smooth
from shm_cli.numerics.resampling import REACH, doubled, halved

LEAST_SIDE, STRIP, CELL = 48, 128, 8
FAINT_DETAIL, PLAIN_DETAIL = 0.07, 1.5  # Energies in a cell, over the finest octave's noise.

# Band k of the halved picture lies at band k/2 of the whole one.
_STRETCH = (1 - np.abs(np.arange(8)[:, None] / 2 - np.arange(8))).clip(0)


def at_half_size(denoiser: Denoiser) -> Denoiser:
    """At a quarter of the cost, for noise that buries the finest detail anyway."""

    def denoise(
        noisy: Array, levels: Levels, views: range = range(1), guide: Array | None = None
    ) -> Estimate:
        levels, _ = halved_levels(levels)
        return at_full_size(denoiser(halved(noisy), levels, views), noisy.shape)

    return denoise


def at_full_size(half: Estimate, shape: Shape) -> Estimate:
    mean = np.zeros(shape, np.float32)
    add_doubled(mean, half.mean)
    return Estimate(
        mean,
        None if half.variance is None else enlarged(half.variance, 2, shape),
        None if half.divergence is None else enlarged(half.divergence / 4, 2, shape),
    )


def halved_levels(levels: Levels) -> tuple[Levels, float]:
    """Also returns the share of the noise's variance that is left."""
    bands = np.exp(_STRETCH @ np.log(levels.bands) @ _STRETCH.T)
    left = float(bands.mean()) / 4
    variance = levels.variance
    if np.size(variance) > 1:
        variance = binned(np.asarray(variance), 2)
    return Levels(left * variance, (bands / bands.mean()).ravel(), left * levels.gain), left


def blend_scales(
    mean: Array,
    denoiser: Denoiser,
    noisy: Array,
    levels: Levels,
    views: int,
    guide: Array | None,
    shares: list[float],
) -> None:
    """Move `mean`, in place, toward the estimates at half the size, a quarter, and so on.

    There the denoiser sees further, and a soft scene as a sharp one.
    """
    if not shares or min(noisy.shape) < LEAST_SIDE:
        return
    levels, left = halved_levels(levels)
    noisy = halved(noisy)
    if guide is not None:  # It is in units of its own noise level, which falls likewise.
        guide = halved(guide) / left**0.5
    coarse = denoiser(noisy, levels, range(views), guide).mean
    blend_scales(coarse, denoiser, noisy, levels, views, guide, shares[1:])
    add_doubled(mean, shares[0] * (coarse - halved(mean)))


def add_doubled(picture: Array, coarse: Array) -> None:
    """A strip at a time, to spare memory."""
    for top in range(0, len(coarse), STRIP):
        first, strip = max(top - REACH, 0), picture[2 * top : 2 * (top + STRIP)]
        fine = doubled(coarse[first : top + STRIP + REACH])[2 * (top - first) :]
        strip += fine[: len(strip), : strip.shape[1]]


def need_of_detail(
    noisy: Array, half: Array, coarse: Array, variance: Array | float, fine_share: float
) -> Array:
    """From 0 to 1 for each cell. `fine_share` of the noise is in the finest octave.

    Detail shows in the octave above, where the noise is removed already, or else by its size.
    """
    noise = fine_share * (binned(np.asarray(variance), CELL) if np.ndim(variance) else variance)
    above = _finest_energy(coarse, halved(coarse), CELL // 2) / noise
    finest = _finest_energy(noisy, half, CELL) / noise
    need = (np.maximum(above / FAINT_DETAIL, finest / PLAIN_DETAIL) - 1).clip(0, 1)
    return (2 * smooth(need, 2)).clip(0, 1)


def _finest_energy(picture: Array, half: Array, cell: int) -> Array:
    detail = picture.astype(np.float32)
    add_doubled(detail, -half)
    return smooth(binned(np.square(detail, out=detail), cell), 2)
