"""The fast Walsh-Hadamard transform."""

import numpy as np

from shm_cli.numerics.arrays import Array

_RADIX = 16
_SIGNS = 1.0 - 2 * (np.bitwise_count(np.arange(_RADIX)[:, None] & np.arange(_RADIX)) & 1)


def transform(values: Array) -> None:
    """Multiply a contiguous vector by Sylvester's ±1 matrix, in place. Twice gives n times it.

    The matrix is a Kronecker power of a small one, which BLAS applies to each digit of the index.
    """
    size = len(values)
    if size < 1 or size & (size - 1):
        raise ValueError(f"a Hadamard transform needs a power of two, not {size} values")
    result, left = values, size
    while left > 1:
        radix = min(left, _RADIX)
        # The first digit is transformed and becomes the last, so the next one comes first.
        result = result.reshape(radix, -1).T @ _SIGNS[:radix, :radix].astype(values.dtype)
        left //= radix
    values[:] = result.ravel()
