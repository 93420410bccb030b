"""The largest eigenvalue of a symmetric map.

SciPy's `eigsh` sums through BLAS, so its last bits would depend on the number of threads.
"""

import math
from collections.abc import Callable

import numpy as np

from shm_cli.numerics.arrays import Array

_STEPS = 20
_MARGIN = 1.05  # Lanczos's method approaches it from below.


def eigenvalue_bound(apply: Callable[[Array], Array], start: Array) -> float:
    """A little more than the largest eigenvalue, from a random `start`."""
    vector, previous, length = start / math.sqrt(np.sum(start**2)), np.zeros_like(start), 0.0
    tridiagonal = np.zeros((_STEPS + 1, _STEPS + 1))
    for step in range(_STEPS):
        image = apply(vector) - length * previous
        tridiagonal[step, step] = np.sum(image * vector)
        image -= tridiagonal[step, step] * vector
        length = tridiagonal[step + 1, step] = math.sqrt(np.sum(image**2))
        if length <= 1e-5 * tridiagonal.max():
            break
        vector, previous = image / length, vector
    return float(np.linalg.eigvalsh(tridiagonal)[-1]) * _MARGIN
