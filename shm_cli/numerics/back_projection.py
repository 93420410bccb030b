"""A residual and its back projection, in one pass over a dense matrix.

Products with a large matrix are bound by memory. Using each row twice while it is in the cache
gives Hᵀ(y − H f) for little more than the price of H f.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numba
import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.threads import thread_count

# The rows are always cut into the same parts, so the sums do not depend on the number of threads.
_PARTS = 16
_GROUP = 4
_WORTH_THREADS = 1 << 22


def back_project(
    matrix: Array, gain: float, vector: Array, target: Array, weights: Array
) -> tuple[Array, Array]:
    """r = target − H vector and Hᵀ(weights · r), where H = matrix / gain.

    The matrix is float32 and row-major.
    """
    matrix = matrix.view()
    matrix.flags.writeable = False  # One compiled version then serves memory maps too.
    vector = np.ascontiguousarray(vector, np.float32).ravel()
    residual = np.array(target, np.float64)
    sums = np.zeros((_PARTS, len(vector)), np.float32)
    length = _GROUP * -(-len(matrix) // (_PARTS * _GROUP))

    def visit(part: int) -> None:
        rows = slice(part * length, (part + 1) * length)
        _visit(matrix[rows], gain, vector, residual[rows], weights[rows], sums[part])

    threaded = matrix.size >= _WORTH_THREADS and thread_count() > 1
    list((_pool(os.getpid(), thread_count()).map if threaded else map)(visit, range(_PARTS)))
    return residual, sums.sum(axis=0).astype(np.float64) / gain


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """One pool for each process, because a fork does not copy threads."""
    return ThreadPoolExecutor(threads)


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _visit(
    matrix: Array, gain: float, vector: Array, residual: Array, weights: Array, total: Array
) -> None:
    """Read four new rows from memory while adding the four before them from the cache."""
    count = len(matrix)
    if count == 0:
        return
    last = count - 1
    pull = np.zeros(_GROUP, np.float32)
    a = b = c = d = matrix[0]
    for first in range(0, count + _GROUP, _GROUP):
        old_a, old_b, old_c, old_d = a, b, c, d
        pull_a, pull_b, pull_c, pull_d = pull[0], pull[1], pull[2], pull[3]
        a, b = matrix[min(first, last)], matrix[min(first + 1, last)]
        c, d = matrix[min(first + 2, last)], matrix[min(first + 3, last)]
        dot_a = dot_b = dot_c = dot_d = np.float32(0)
        for j in range(len(vector)):
            dot_a += a[j] * vector[j]
            dot_b += b[j] * vector[j]
            dot_c += c[j] * vector[j]
            dot_d += d[j] * vector[j]
            total[j] += (
                pull_a * old_a[j] + pull_b * old_b[j] + pull_c * old_c[j] + pull_d * old_d[j]
            )
        pull[:] = 0
        for offset, dot in enumerate((dot_a, dot_b, dot_c, dot_d)):
            if first + offset < count:
                residual[first + offset] -= dot / gain
                pull[offset] = weights[first + offset] * residual[first + offset]
