"""The fast Walsh-Hadamard transform."""

import numba

from shm_cli.numerics.arrays import Array

# This many values stay in the first-level cache while all of their butterflies are done.
_RUN = 2048


def transform(values: Array) -> None:
    """Multiply a contiguous vector by Sylvester's ±1 matrix, in place. Twice gives n times it."""
    size = len(values)
    if size < 1 or size & (size - 1):
        raise ValueError(f"a Hadamard transform needs a power of two, not {size} values")
    _transform(values)


@numba.njit(cache=True, nogil=True)
def _transform(values: Array) -> None:
    if len(values) < 8:
        _combine(values, 1)
        return
    for start in range(0, len(values), _RUN):
        run = values[start : start + _RUN]
        _transform_eights(run)
        _combine(run, 8)
    _combine(values, _RUN)


@numba.njit(cache=True, nogil=True)
def _transform_eights(values: Array) -> None:
    """The first three levels, written out because their loops are too short to vectorise."""
    for start in range(0, len(values), 8):
        v = values[start : start + 8]
        a, b, c, d = v[0] + v[1], v[0] - v[1], v[2] + v[3], v[2] - v[3]
        e, f, g, h = v[4] + v[5], v[4] - v[5], v[6] + v[7], v[6] - v[7]
        a, b, c, d = a + c, b + d, a - c, b - d
        e, f, g, h = e + g, f + h, e - g, f - h
        v[0], v[1], v[2], v[3] = a + e, b + f, c + g, d + h
        v[4], v[5], v[6], v[7] = a - e, b - f, c - g, d - h


@numba.njit(cache=True, nogil=True)
def _combine(values: Array, length: int) -> None:
    """Merge transformed pieces of `length` in pairs, until one piece is left."""
    while length < len(values):
        for start in range(0, len(values), 2 * length):
            low = values[start : start + length]
            high = values[start + length : start + 2 * length]
            for i in range(length):
                low[i], high[i] = low[i] + high[i], low[i] - high[i]
        length *= 2
