"""The user's own patterns."""

import numpy as np
from numpy.typing import ArrayLike

from shm_cli.numerics.arrays import Shape
from shm_cli.operators.checks import checked_shape, require_order
from shm_cli.operators.dense import Dense
from shm_cli.operators.patterns import as_matrix, as_stack


def Matrix(
    patterns: ArrayLike, shape: Shape | None = None, *, order: str = "C", count: int | None = None
) -> Dense:
    """Stored patterns: M×N, N×M, M×H×W or H×W×M. A float32 array is not copied.

    Args:
        shape: The picture's, unless the patterns give it or it is square.
        order: "F" if flat patterns run column by column, as MATLAB's do.
        count: The number of readings, where only that tells the layouts apart.

    >>> Matrix([[0, 1, 0, 0, 0, 0]], (2, 3), order="F")([[1, 2, 3], [4, 5, 6]]).tolist()
    [4.0]
    """
    require_order(order)
    shape = None if shape is None else checked_shape(shape)
    stack = as_stack(np.asarray(patterns), shape, count, order)
    return Dense(as_matrix(stack), (stack.shape[1], stack.shape[2]))
