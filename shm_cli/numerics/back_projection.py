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
_GROUP = 8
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
    """Eight rows at a time: so many streams keep the memory busy, and still fit in the cache."""
    last = len(matrix) - 1
    for first in range(0, len(matrix), _GROUP):
        # A short last group repeats its last row, with a pull of zero.
        a, b, c, d, e, f, g, h = [matrix[min(first + row, last)] for row in range(_GROUP)]
        sa = sb = sc = sd = se = sf = sg = sh = np.float32(0)
        for j in range(len(vector)):
            v = vector[j]
            sa, sb, sc, sd = sa + a[j] * v, sb + b[j] * v, sc + c[j] * v, sd + d[j] * v
            se, sf, sg, sh = se + e[j] * v, sf + f[j] * v, sg + g[j] * v, sh + h[j] * v
        pull = np.zeros(_GROUP, np.float32)
        for row, dot in enumerate((sa, sb, sc, sd, se, sf, sg, sh)):
            if first + row <= last:
                residual[first + row] -= dot / gain
                pull[row] = weights[first + row] * residual[first + row]
        pa, pb, pc, pd, pe, pf, pg, ph = pull
        for j in range(len(vector)):
            half = pa * a[j] + pb * b[j] + pc * c[j] + pd * d[j]
            total[j] += half + pe * e[j] + pf * f[j] + pg * g[j] + ph * h[j]
