"""Separable rank filters of the last two axes, from minima and maxima alone.

They cost a hundredth of a sort, pass edges and slopes unchanged, and mirror the border.
"""

from functools import cache, reduce

import numpy as np

from shm_cli.numerics.arrays import Array


def median3(values: Array) -> Array:
    for axis in (-1, -2):
        values = middle(*shifts(values, axis, 1))
    return values


def median5(values: Array, stride: int = 1, keep: int = 1) -> Array:
    """Of five pixels each way that lie `stride` apart, at every `keep`-th row and column."""
    for axis in (-1, -2):
        line = _mirror(values, axis, 2 * stride)
        # The pair after one pixel is the pair before another, so each is ordered only once.
        lesser = np.minimum(line[:-stride], line[stride:])
        greater = np.maximum(line[:-stride], line[stride:])
        before, after = np.s_[: -3 * stride : keep], np.s_[3 * stride :: keep]
        low = np.maximum(lesser[before], lesser[after])
        high = np.minimum(greater[before], greater[after])
        values = middle(low, high, line[2 * stride : -2 * stride : keep]).swapaxes(0, axis)
    return values


def highest(values: Array, reach: int) -> Array:
    """The largest value within `reach` rows and columns."""
    for axis in (-1, -2):
        values = reduce(np.maximum, shifts(values, axis, reach))
    return values


def shifts(values: Array, axis: int, reach: int) -> list[Array]:
    """Each pixel's neighbours along an axis, from `reach` before it to as many after."""
    line, length = _mirror(values, axis, reach), values.shape[axis]
    return [line[start : start + length].swapaxes(0, axis) for start in range(2 * reach + 1)]


def middle(a: Array, b: Array, c: Array | np.floating) -> Array:
    """The median of three, element by element."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    return np.maximum(low, np.minimum(high, c, out=high), out=low)


def _mirror(values: Array, axis: int, margin: int) -> Array:
    """With mirrored margins along `axis`, which comes first."""
    before, after = (values.take(end, axis) for end in _margins(values.shape[axis], margin))
    return np.concatenate([before, values, after], axis).swapaxes(0, axis)


@cache
def _margins(length: int, margin: int) -> tuple[Array, Array]:
    places = np.pad(np.arange(length), margin, mode="reflect")
    return places[:margin], places[-margin:]
