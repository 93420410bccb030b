"""A stored matrix."""

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import NormalSolver, Operator
from shm_cli.operators.checks import spell

_MOST_FACTORED_ROWS = 3000
_CACHED_ENTRIES = 2**20


class Dense(Operator):
    """One pattern in each row of `matrix`, with its pixels row by row.

    The matrix is held as float32, because products with it are bound by memory. It may be a
    read-only memory map, and is never written to.
    """

    def __init__(self, matrix: Array, shape: Shape) -> None:
        self.picture_shape = shape
        if matrix.ndim != 2 or matrix.shape[1] != self.pixels:
            raise InputError(
                f"the matrix is {spell(matrix.shape)}, "
                f"but a {spell(shape)} picture needs {self.pixels} columns"
            )
        self.matrix = self.dense = np.asarray(matrix, dtype=np.float32)
        self.count = len(matrix)

    def _forward(self, picture: Array) -> Array:
        return self.matrix @ picture.astype(np.float32).reshape(self.pixels)

    def _adjoint(self, readings: Array) -> Array:
        return (readings.astype(np.float32) @ self.matrix).reshape(self.picture_shape)

    def misfit(self, picture: Array, readings: Array) -> tuple[Array, Array]:
        """In one pass over the matrix: a few rows serve both products while they are cached."""
        if not self.matrix.flags.c_contiguous:
            return super().misfit(picture, readings)
        pixels, residual = picture.astype(np.float32).ravel(), readings.astype(np.float32)
        back, step = np.zeros_like(pixels), max(_CACHED_ENTRIES // self.pixels, 8)
        for first in range(0, self.count, step):
            rows, own = self.matrix[first : first + step], residual[first : first + step]
            own -= rows @ pixels
            back += own @ rows
        return residual.astype(np.float64), back.reshape(self.picture_shape)

    def normal_solver(self) -> NormalSolver:
        if self.count > _MOST_FACTORED_ROWS:
            return super().normal_solver()
        energies, directions = np.linalg.eigh((self.matrix @ self.matrix.T).astype(np.float64))
        kept = energies > 1e-6 * energies.max()  # The rest is float32's rounding.
        energies, directions = energies[kept], directions[:, kept]

        def solve(residual: Array, weight: float) -> Array:
            return self.adjoint(directions @ (residual @ directions / (energies + weight)))

        return solve

    def subset(self, kept: Array) -> "Dense":
        return Dense(self.matrix[kept], self.picture_shape)

    def weighted(self, weights: Array) -> "Dense":
        return Dense(self.matrix * weights.astype(np.float32)[:, None], self.picture_shape)

    def centred(self, shares: Array | None = None) -> "Dense":
        if shares is None:
            mean_pattern = self.matrix.mean(axis=0, dtype=np.float64).astype(np.float32)
        else:
            mean_pattern = self.adjoint(shares).ravel()
        return Dense(self.matrix - mean_pattern, self.picture_shape)
