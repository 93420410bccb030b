"""The last estimate of a picture: an average over views of it, and over its scales."""

import numpy as np

from shm_cli.denoisers.base import Denoiser, Estimate, Levels, Prior
from shm_cli.denoisers.periodic import add_periodic
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned, mean_square
from shm_cli.numerics.resampling import REACH, doubled, halved

SHARE, LARGER_SHARE = 0.55, 0.75  # That of the halved picture in the coarse detail.
CORRELATED_SHARE = 0.2  # Halving removes little of such noise.
SOFT = 0.0025  # The energy of the finest detail, over that of the error.
LEAST_SIDE, STRIP = 48, 128
# The variance head met photon noise mostly on soft scenes, and expects too little detail of others.
PHOTON_WIDENING = 1.16

# Band k of the halved picture lies at band k/2 of the whole one.
_STRETCH = (1 - np.abs(np.arange(8)[:, None] / 2 - np.arange(8))).clip(0)


def best_estimate(
    prior: Prior, noisy: Array, levels: Levels, guide: Array | None = None
) -> Estimate:
    views = prior.views_of(noisy.size)
    multiscale = prior.multiscale and min(noisy.shape) >= LEAST_SIDE
    # A guided plane is mostly a colour difference, with little fine detail of its own.
    light = multiscale and guide is not None and noisy.size > prior.pixels
    estimate = (prior.quick if light else prior.full)(noisy, levels, range(views), guide)
    if multiscale:
        soft = _is_soft(estimate)
        shares = [LARGER_SHARE if light or soft else SHARE, *[SHARE] * soft]
        if levels.spectrum is not None and not light:
            shares = [CORRELATED_SHARE]
        _blend_scales(estimate.mean, prior.full, noisy, levels, (views + 1) // 2, guide, shares)
        if levels.spectrum is None and not light:
            add_periodic(estimate.mean, noisy, levels.variance)
        if estimate.variance is not None and levels.gain and not soft:
            estimate.variance[...] *= PHOTON_WIDENING
    return estimate


def _is_soft(estimate: Estimate) -> bool:
    """Whether the pixels are far finer than the scene, as they are under most microscopes."""
    if estimate.variance is None:
        return False
    stride = 1 + estimate.mean.size // 2**18
    lines = estimate.mean[::stride], estimate.mean.T[::stride]
    detail = sum(mean_square(np.diff(each, 4) / 16) for each in lines)
    return detail < SOFT * float(estimate.variance[::stride].mean())


def _blend_scales(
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
    bands = np.exp(_STRETCH @ np.log(levels.bands) @ _STRETCH.T)
    left = float(bands.mean()) / 4  # The share of the noise's variance.
    variance = (
        binned(np.asarray(levels.variance), 2) if np.ndim(levels.variance) else levels.variance
    )
    levels = Levels(left * variance, (bands / bands.mean()).ravel(), left * levels.gain)
    noisy, guide = halved(noisy), None if guide is None else halved(guide) / left**0.5
    coarse = denoiser(noisy, levels, range(views), guide).mean
    _blend_scales(coarse, denoiser, noisy, levels, views, guide, shares[1:])
    _add_doubled(mean, shares[0] * (coarse - halved(mean)))


def _add_doubled(picture: Array, coarse: Array) -> None:
    """A strip at a time, to spare memory."""
    for top in range(0, len(coarse), STRIP):
        first, strip = max(top - REACH, 0), picture[2 * top : 2 * (top + STRIP)]
        fine = doubled(coarse[first : top + STRIP + REACH])[2 * (top - first) :]
        strip += fine[: len(strip), : strip.shape[1]]
