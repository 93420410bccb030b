"""The last estimate of a picture: an average over views of it, and over two scales."""

import numpy as np

from shm_cli.denoisers.base import Denoiser, Estimate, Levels, Prior
from shm_cli.denoisers.periodic import add_periodic
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned

SHARE, LIGHT_SHARE = 0.5, 0.7  # That of the halved picture in the coarse detail.
LEAST_SIDE, STRIP = 48, 128
ERROR_LEFT = 0.97  # Of the variance of one estimate, after the averaging.

# A half-band filter, flat enough to leave white noise white.
_TAPS = np.sinc((np.arange(12) - 5.5) / 2) * np.kaiser(12, 2)
_TAPS = (_TAPS / _TAPS.sum()).astype(np.float32)
# Band k of the halved picture lies at band k/2 of the whole one.
_STRETCH = (1 - np.abs(np.arange(8)[:, None] / 2 - np.arange(8))).clip(0)


def best_estimate(
    prior: Prior, noisy: Array, levels: Levels, guide: Array | None = None
) -> Estimate:
    views, multiscale = (
        prior.views_of(noisy.size),
        prior.multiscale and min(noisy.shape) >= LEAST_SIDE,
    )
    # A guided plane is mostly a colour difference, with little fine detail of its own.
    light = multiscale and guide is not None and noisy.size > prior.pixels
    estimate = (prior.quick if light else prior.full)(noisy, levels, range(views), guide)
    if multiscale:
        # At half the size the denoiser sees twice as far, and a soft scene as a sharp one.
        guide = None if guide is None else _halve(guide)
        coarse = _of_halved(prior.full, _halve(noisy), levels, range((views + 1) // 2), guide)
        _add_doubled(
            estimate.mean, (LIGHT_SHARE if light else SHARE) * (coarse - _halve(estimate.mean))
        )
        if levels.spectrum is None and not light:
            add_periodic(estimate.mean, noisy, levels.variance)
        if estimate.variance is not None:
            estimate.variance[...] *= ERROR_LEFT
    return estimate


def _of_halved(
    denoiser: Denoiser, halved: Array, levels: Levels, views: range, guide: Array | None
) -> Array:
    """`levels` and the guide's unit are those of the whole picture."""
    bands = np.exp(_STRETCH @ np.log(levels.bands) @ _STRETCH.T)
    left = float(bands.mean()) / 4  # The share of the noise's variance.
    variance = (
        binned(np.asarray(levels.variance), 2) if np.ndim(levels.variance) else levels.variance
    )
    levels = Levels(left * variance, (bands / bands.mean()).ravel(), left * levels.gain)
    return denoiser(halved, levels, views, None if guide is None else guide / left**0.5).mean


def _add_doubled(picture: Array, coarse: Array) -> None:
    """A strip at a time, to spare memory."""
    for top in range(0, len(coarse), STRIP):
        first, strip = max(top - 3, 0), picture[2 * top : 2 * (top + STRIP)]
        doubled = _double(coarse[first : top + STRIP + 3])[2 * (top - first) :]
        strip += doubled[: len(strip), : strip.shape[1]]


def _halve(picture: Array) -> Array:
    for _ in range(2):
        length = (len(picture) + 1) // 2
        padded = np.pad(picture, ((5, 6), (0, 0)), mode="symmetric")
        picture = np.einsum("t,ijt->ij", _TAPS, _windows(padded, 12)[::2][:length]).T
    return picture


def _double(picture: Array) -> Array:
    for _ in range(2):
        windows = _windows(np.pad(picture, ((3, 3), (0, 0)), mode="symmetric"), 6)
        doubled = np.empty((2 * len(picture), picture.shape[1]), np.float32)
        doubled[::2] = np.einsum("t,ijt->ij", 2 * _TAPS[::2], windows[:-1])
        doubled[1::2] = np.einsum("t,ijt->ij", 2 * _TAPS[1::2], windows[1:])
        picture = doubled.T
    return picture


def _windows(picture: Array, length: int) -> Array:
    return np.lib.stride_tricks.sliding_window_view(picture, length, axis=0)
