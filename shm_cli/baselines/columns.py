"""The matrix Ψ = H T, for the baselines that visit one coefficient at a time."""

import numpy as np

from shm_cli.bases.base import Basis
from shm_cli.core.memory import require_memory
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator

_ROWS_AT_ONCE = 64


def columns(operator: Operator, basis: Basis, copies: float = 1) -> Array:
    """Ψᵀ as float32: row k holds the readings of basis function k.

    `copies` is the caller's whole need of memory, in matrices of this size.
    """
    require_memory(
        int(copies * 4 * basis.size * operator.count),
        f"a matrix of {operator.count} readings by {basis.size} coefficients",
        "this baseline needs one, so use a smaller picture",
    )
    result = np.empty((basis.size, operator.count), dtype=np.float32)
    for first in range(0, operator.count, _ROWS_AT_ONCE):
        last = min(first + _ROWS_AT_ONCE, operator.count)
        result[:, first:last] = basis.analyse(_patterns(operator, first, last)).T
    return result


def _patterns(operator: Operator, first: int, last: int) -> Array:
    if operator.dense is not None:
        return operator.dense[first:last].reshape(-1, *operator.picture_shape)
    units = np.eye(last - first, operator.count, first, dtype=np.float32)
    return np.stack([operator.adjoint(unit) for unit in units])
