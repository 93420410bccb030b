"""The last estimate of a picture: an average over views of it, and over its scales."""

import math

import numpy as np

from shm_cli.denoisers.base import Denoiser, Estimate, Levels, Prior
from shm_cli.denoisers.periodic import add_periodic
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned, enlarged, mean_square
from shm_cli.numerics.resampling import REACH, doubled, halved

# Shares of the halved picture in the coarse detail. Under the least, it would not pay for its time.
LEAST_SHARE, SHARE, LARGEST_SHARE = 0.25, 0.55, 0.75
SHARE_A_DECADE = 0.28  # Of softness; fitted on the tuning photographs.
CORRELATED_SHARE = 0.2  # Halving removes little of such noise.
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
        share = _coarse_share(estimate)
        soft = share >= LARGEST_SHARE
        shares = [LARGEST_SHARE if light or soft else share, *[SHARE] * soft]
        if levels.spectrum is not None and not light:
            shares = [CORRELATED_SHARE]
        elif shares[0] < LEAST_SHARE:
            shares = []
        _blend_scales(estimate.mean, prior.full, noisy, levels, (views + 1) // 2, guide, shares)
        if levels.spectrum is None and not light:
            add_periodic(estimate.mean, noisy, levels.variance)
        if estimate.variance is not None and levels.gain and not soft:
            estimate.variance[...] *= PHOTON_WIDENING
    return estimate


def at_half_size(denoiser: Denoiser) -> Denoiser:
    """At a quarter of the cost, for noise that buries the finest detail anyway."""

    def denoise(
        noisy: Array, levels: Levels, views: range = range(1), guide: Array | None = None
    ) -> Estimate:
        levels, _ = _halved_levels(levels)
        mean, _, divergence = denoiser(halved(noisy), levels, views)
        if divergence is not None:
            divergence = enlarged(divergence / 4, 2, noisy.shape)
        return Estimate(doubled(mean)[: len(noisy), : noisy.shape[1]], divergence=divergence)

    return denoise


def _coarse_share(estimate: Estimate) -> float:
    """It grows as the finest detail sinks under the error, as it does under most microscopes."""
    if estimate.variance is None:
        return SHARE
    stride = 1 + estimate.mean.size // 2**18
    lines = estimate.mean[::stride], estimate.mean.T[::stride]
    detail = sum(mean_square(np.diff(each, 4) / 16) for each in lines)
    sharpness = detail / float(estimate.variance[::stride].mean())
    return -SHARE_A_DECADE * math.log10(sharpness + 1e-9)


def _halved_levels(levels: Levels) -> tuple[Levels, float]:
    """Also returns the share of the noise's variance that is left."""
    bands = np.exp(_STRETCH @ np.log(levels.bands) @ _STRETCH.T)
    left = float(bands.mean()) / 4
    variance = levels.variance
    if np.size(variance) > 1:
        variance = binned(np.asarray(variance), 2)
    return Levels(left * variance, (bands / bands.mean()).ravel(), left * levels.gain), left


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
    levels, left = _halved_levels(levels)
    noisy = halved(noisy)
    if guide is not None:  # It is in units of its own noise level, which falls likewise.
        guide = halved(guide) / left**0.5
    coarse = denoiser(noisy, levels, range(views), guide).mean
    _blend_scales(coarse, denoiser, noisy, levels, views, guide, shares[1:])
    _add_doubled(mean, shares[0] * (coarse - halved(mean)))


def _add_doubled(picture: Array, coarse: Array) -> None:
    """A strip at a time, to spare memory."""
    for top in range(0, len(coarse), STRIP):
        first, strip = max(top - REACH, 0), picture[2 * top : 2 * (top + STRIP)]
        fine = doubled(coarse[first : top + STRIP + REACH])[2 * (top - first) :]
        strip += fine[: len(strip), : strip.shape[1]]
