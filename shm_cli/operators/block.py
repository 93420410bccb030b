"""One small matrix, applied to every block of the picture."""

import math

import numpy as np
from numpy.typing import ArrayLike

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import checked_shape, require_real, spell
from shm_cli.operators.dense import Dense


class Block(Operator):
    """Measure each square block with `matrix`, whose columns are a block's pixels row by row.

    The readings are blocks × M, flattened, with the blocks row by row. A picture that does not
    fill its last blocks is padded with zeros, right and below.

    Attributes:
        side: The side of a block.
        grid: How many blocks there are down and across.

    >>> Block([[1, 1, 1, 1]], (2, 4))([[1, 2, 3, 4], [5, 6, 7, 8]]).tolist()
    [14.0, 22.0]
    """

    def __init__(self, matrix: ArrayLike, shape: Shape) -> None:
        matrix = np.atleast_1d(matrix)
        require_real(matrix.dtype, "a block matrix")
        self.side = math.isqrt(matrix.shape[-1])
        if matrix.ndim != 2 or not matrix.size or self.side**2 != matrix.shape[1]:
            raise InputError(f"a block matrix must be M×side², not {spell(matrix.shape)}")
        self.picture_shape = shape = checked_shape(shape)
        self.matrix = np.ascontiguousarray(matrix, dtype=np.float32)
        self.per_block = Dense(self.matrix, (self.side, self.side))
        self.grid = (-(-shape[0] // self.side), -(-shape[1] // self.side))
        self.count = self.grid[0] * self.grid[1] * len(matrix)
        if shape[0] % self.side == shape[1] % self.side == 0:
            self.row_energy = _row_energy(self.matrix)

    def _forward(self, picture: Array) -> Array:
        return (self.split(picture) @ self.matrix.T).reshape(self.count)

    def _adjoint(self, readings: Array) -> Array:
        by_block = readings.reshape(-1, len(self.matrix))
        return self.join(by_block @ self.matrix)

    def split(self, picture: Array) -> Array:
        """The padded picture with one block in each row."""
        (down, across), side = self.grid, self.side
        padding = ((0, down * side - picture.shape[0]), (0, across * side - picture.shape[1]))
        padded = np.pad(picture, padding)
        return padded.reshape(down, side, across, side).swapaxes(1, 2).reshape(-1, side**2)

    def join(self, blocks: Array) -> Array:
        """The picture that has these blocks, without the padding."""
        (down, across), side = self.grid, self.side
        padded = blocks.reshape(down, across, side, side).swapaxes(1, 2).reshape(down * side, -1)
        return padded[: self.picture_shape[0], : self.picture_shape[1]]


def _row_energy(matrix: Array) -> float | None:
    gram = matrix @ matrix.T
    energy = float(np.mean(gram.diagonal()))
    orthogonal = np.allclose(gram, energy * np.eye(len(gram)), rtol=0, atol=1e-5 * energy)
    return energy if orthogonal and energy > 0 else None
