"""A stored matrix."""

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import spell


class Dense(Operator):
    """One pattern in each row of `matrix`, with its pixels row by row.

    The matrix is held as float32, because products with it are bound by memory. It may be a
    read-only memory map, and is never written to.
    """

    def __init__(self, matrix: Array, shape: Shape) -> None:
        self.shape = shape
        if matrix.ndim != 2 or matrix.shape[1] != self.pixels:
            raise InputError(
                f"the matrix is {spell(matrix.shape)}, "
                f"but a {spell(shape)} picture needs {self.pixels} columns"
            )
        self.matrix = np.asarray(matrix, dtype=np.float32)
        self.count = len(matrix)

    def forward(self, picture: Array) -> Array:
        return self.matrix @ picture.astype(np.float32).reshape(self.pixels)

    def adjoint(self, readings: Array) -> Array:
        return (readings.astype(np.float32) @ self.matrix).reshape(self.shape)
