"""A picture at half and at twice its size, by a half-band filter that leaves white noise white."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_cli.numerics.arrays import Array

REACH = 6  # In pixels of the smaller picture.
_BLOCK = 16  # So many of them come from one matrix product.
_COLUMNS = 256  # At a time, so that no copy is the picture's size.


def _weights(coarse: Array, fine: Array) -> Array:
    """Kaiser's windowed sinc, between places in the smaller picture and in the larger."""
    distance = (fine - 0.5) / 2 - coarse[:, None]
    window = np.i0(3 * np.sqrt((1 - (distance / REACH) ** 2).clip(0))) * (np.abs(distance) < REACH)
    return (np.sinc(distance) * window).astype(np.float32)


_HALVING = _weights(np.arange(_BLOCK), np.arange(-2 * REACH, 2 * (_BLOCK + REACH))).T
_DOUBLING = _weights(np.arange(-REACH, _BLOCK + REACH), np.arange(2 * _BLOCK))


def halved(picture: Array) -> Array:
    """An odd side is rounded up."""
    for side in picture.shape:
        picture = _resampled(picture, _HALVING, 2 * REACH, (side + 1) // 2)
    return picture


def doubled(picture: Array) -> Array:
    for side in picture.shape:
        picture = _resampled(picture, _DOUBLING, REACH, 2 * side)
    return picture


def _resampled(picture: Array, weights: Array, reach: int, length: int) -> Array:
    """Along the first axis, which comes back as the last."""
    hop, weights = len(weights) - 2 * reach, weights / weights.sum(axis=0)
    padding = (reach, reach + -len(picture) % hop), (0, 0)
    result = np.empty((picture.shape[1], length), np.result_type(picture, weights))
    for left in range(0, len(result), _COLUMNS):
        padded = np.pad(picture[:, left : left + _COLUMNS], padding, mode="symmetric")
        blocks = sliding_window_view(padded, len(weights), axis=0)[::hop] @ weights
        result[left : left + _COLUMNS] = np.hstack(list(blocks))[:, :length]
    return result
