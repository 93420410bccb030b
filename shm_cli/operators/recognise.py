"""Find out whether stored patterns are Hadamard's, which need no matrix."""

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.operators.orderings import pattern_grid

# Entries compared at a time. Any other patterns give themselves away in the first lot.
_LOT = 1 << 16


def hadamard_rows(stack: Array, low: float, high: float) -> Array | None:
    """The natural number of each of M×H×W patterns, if all are Hadamard's in these two levels."""
    count, height, width = stack.shape
    pixels = height * width
    if pattern_grid((height, width)) != (height, width) or not low < high:
        return None
    # Pixel p of pattern r is low if r and p share an odd number of bits, so pixel 2ᵏ shows bit k.
    powers = 1 << np.arange(pixels.bit_length() - 1)
    rows = np.empty(count, dtype=np.intp)
    step = max(1, _LOT // pixels)
    for start in range(0, count, step):
        patterns = stack[start : start + step].reshape(-1, pixels)
        found = rows[start : start + step] = (patterns[:, powers] == low) @ powers
        odd = np.bitwise_count(found[:, None] & np.arange(pixels)) & 1
        if not np.array_equal(patterns, np.where(odd, low, high)):
            return None
    return rows
