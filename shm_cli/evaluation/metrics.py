"""PSNR and SSIM of a result against its reference."""

import math
from functools import reduce

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array
from shm_cli.operators.checks import spell

# The window and the two stabilisers of Wang, Bovik, Sheikh and Simoncelli (2004).
_WINDOW, _K1, _K2 = 7, 0.01, 0.03

# An exact result scores about 313 dB, because JSON has no infinity.
_LEAST_ERROR = float(np.finfo(np.float64).eps) ** 2


def reference_range(reference: Array, data_range: float | None = None) -> tuple[float, float]:
    """The values that a picture like `reference` can take."""
    if data_range is None and reference.dtype.kind in "iu":
        limits = np.iinfo(reference.dtype)
        return float(limits.min), float(limits.max)
    least, most = _extremes(reference)
    top = data_range or 1.0
    if least >= 0 and most <= top:
        return 0.0, top
    if data_range is not None:
        return (least + most - top) / 2, (least + most + top) / 2
    return (least, most) if least < most else (min(least, 0.0), max(most, 0.0))


def score(
    picture: Array,
    reference: Array,
    data_range: float | None = None,
    channel_axis: int | None = None,
) -> dict[str, float | None]:
    """`psnr_db` and `ssim` of the picture clipped to the reference's range.

    Pixels that the reference lacks (NaN or infinite) do not count.
    """
    if picture.shape != reference.shape:
        raise InputError(
            f"the reference is {spell(reference.shape)}, but the result is {spell(picture.shape)}"
        )
    known = np.isfinite(reference)
    if not known.any():
        return {"psnr_db": None, "ssim": None}
    low, high = reference_range(reference, data_range)
    least, most = _extremes(reference)
    clipped = np.clip(picture.astype(np.float64), min(low, least), max(high, most))
    # In units of the range, so that data of any gain neither overflows nor underflows.
    ours = np.where(known, clipped / (high - low), 0.0)
    theirs = np.where(known, reference.astype(np.float64) / (high - low), 0.0)
    error = float(np.sum((ours - theirs) ** 2)) / int(known.sum())
    return {
        "psnr_db": -10 * math.log10(max(error, _LEAST_ERROR)),
        "ssim": _ssim(ours, theirs, known, channel_axis),
    }


def _extremes(array: Array) -> tuple[float, float]:
    finite = array[np.isfinite(array)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


def _ssim(first: Array, second: Array, known: Array, channel_axis: int | None) -> float | None:
    """The mean similarity of the windows that lie wholly on known pixels, for a range of 1."""
    if channel_axis is not None:
        first, second, known = (np.moveaxis(a, channel_axis, 0) for a in (first, second, known))
    side = min(_WINDOW, *first.shape[-2:])
    if side < 2:
        return None
    whole = _window_means(1.0 - known, side) == 0
    if not whole.any():
        return None
    # Variances are taken about a common centre: a large offset would cancel their digits.
    centre = second[known].mean()
    first, second = first - centre, second - centre
    one, two = _window_means(first, side), _window_means(second, side)
    unbiased = side**2 / (side**2 - 1)
    variances = unbiased * (_window_means(first**2 + second**2, side) - one**2 - two**2)
    covariance = unbiased * (_window_means(first * second, side) - one * two)
    one, two = one + centre, two + centre
    luminance = (2 * one * two + _K1**2) / (one**2 + two**2 + _K1**2)
    structure = (2 * covariance + _K2**2) / (variances + _K2**2)
    return float(np.mean(luminance * structure, where=whole))


def _window_means(array: Array, side: int) -> Array:
    height, width = (size - side + 1 for size in array.shape[-2:])
    rows = reduce(np.add, (array[..., top : top + height, :] for top in range(side)))
    return reduce(np.add, (rows[..., left : left + width] for left in range(side))) / side**2


def fit_gain(picture: Array, reference: Array) -> Array:
    """The picture under the gain and offset that bring it closest to the reference."""
    known = np.isfinite(reference)
    if not known.any():
        return picture
    centred = picture - picture[known].mean()
    ours, theirs = centred[known], reference[known].astype(np.float64)
    energy = ours @ ours
    return theirs.mean() + centred * (ours @ theirs / energy if energy else 0.0)
