"""The last estimate of a picture: an average over views of it, and over its scales."""

import math

import numpy as np

from shm_cli.denoisers.base import Estimate, Levels, Prior
from shm_cli.denoisers.periodic import add_periodic
from shm_cli.denoisers.scales import (
    CELL,
    LEAST_SIDE,
    add_doubled,
    at_full_size,
    blend_scales,
    halved_levels,
    need_of_detail,
)
from shm_cli.denoisers.tiling import Tiled
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import enlarged, mean_square
from shm_cli.numerics.resampling import halved

# Shares of the halved picture in the coarse detail. Under the least, it would not pay for its time.
LEAST_SHARE, SHARE, LARGEST_SHARE = 0.25, 0.55, 0.75
SHARE_A_DECADE = 0.28  # Of softness; fitted on the tuning photographs.
CORRELATED_SHARE = 0.2  # Halving removes little of such noise.
# The variance head met photon noise mostly on soft scenes, and expects too little detail of others.
PHOTON_WIDENING = 1.16


def best_estimate(
    prior: Prior, noisy: Array, levels: Levels, guide: Array | None = None
) -> Estimate:
    multiscale = prior.multiscale and min(noisy.shape) >= LEAST_SIDE
    if multiscale and guide is not None and prior.is_large(noisy.size):
        return _coarse_to_fine(prior, noisy, levels, guide)
    views = prior.views_of(noisy.size)
    estimate = prior.full(noisy, levels, range(views), guide)
    if multiscale:
        share = _coarse_share(estimate)
        soft = share >= LARGEST_SHARE
        if levels.spectrum is not None:
            shares = [CORRELATED_SHARE]
        else:
            shares = [LARGEST_SHARE, SHARE] if soft else [share] * (share >= LEAST_SHARE)
        blend_scales(estimate.mean, prior.full, noisy, levels, (views + 1) // 2, guide, shares)
        if levels.spectrum is None:
            add_periodic(estimate.mean, noisy, levels.variance)
        if estimate.variance is not None and levels.gain and not soft:
            estimate.variance[...] *= PHOTON_WIDENING
    return estimate


def _coarse_to_fine(prior: Prior, noisy: Array, levels: Levels, guide: Array) -> Estimate:
    """For a guided plane: mostly a colour difference, with fine detail in few places."""
    half_levels, left = halved_levels(levels)
    half, half_guide = halved(noisy), halved(guide) / left**0.5
    coarse = prior.full(half, half_levels, range(1), half_guide)
    if _coarse_share(coarse) >= SHARE:
        blend_scales(coarse.mean, prior.full, half, half_levels, 1, half_guide, [SHARE])
    need = need_of_detail(noisy, half, coarse.mean, levels.variance, max(1 - left, 0.02))
    del half, half_guide
    estimate, coarse = at_full_size(coarse, noisy.shape), Estimate(coarse.mean)  # Frees the rest.
    assert isinstance(prior.quick, Tiled)
    prior.quick.refine(estimate, enlarged(need, CELL, noisy.shape), noisy, levels, guide)
    add_doubled(estimate.mean, LARGEST_SHARE * (coarse.mean - halved(estimate.mean)))
    return estimate


def _coarse_share(estimate: Estimate) -> float:
    """It grows as the finest detail sinks under the error, as it does under most microscopes."""
    if estimate.variance is None:
        return SHARE
    stride = 1 + estimate.mean.size // 2**18
    lines = estimate.mean[::stride], estimate.mean.T[::stride]
    detail = sum(mean_square(np.diff(each, 4) / 16) for each in lines)
    sharpness = detail / float(estimate.variance[::stride].mean())
    return -SHARE_A_DECADE * math.log10(sharpness + 1e-9)
