"""The Hadamard patterns that single-pixel cameras play."""

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.numerics.hadamard import transform
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import floats, spell
from shm_cli.operators.orderings import pattern_grid


class Hadamard(Operator):
    """The patterns of ±`gain` whose natural numbers are `rows`; see `orderings`.

    A picture whose sides are no powers of two fills the top left of the next larger patterns.
    """

    def __init__(self, shape: Shape, rows: Array, gain: float = 1.0) -> None:
        self.shape, self.gain = shape, gain
        self.rows = np.asarray(rows, dtype=np.intp)
        self.count = len(self.rows)
        self._grid = pattern_grid(shape)
        size = self._grid[0] * self._grid[1]
        if not self.count or self.rows.min() < 0 or self.rows.max() >= size:
            raise InputError(f"the patterns of a {spell(shape)} picture run from 0 to {size - 1}")
        if size == self.pixels and np.bincount(self.rows).max() == 1:
            self.row_energy = size * gain**2

    def forward(self, picture: Array) -> Array:
        picture = floats(picture, self.shape)
        values = np.zeros(self._grid, picture.dtype)
        values[: self.shape[0], : self.shape[1]] = picture
        transform(values.reshape(-1))
        return values.take(self.rows) * self.gain

    def adjoint(self, readings: Array) -> Array:
        readings = floats(readings, (self.count,))
        values = np.zeros(self._grid, readings.dtype)
        np.add.at(values.reshape(-1), self.rows, readings * self.gain)
        transform(values.reshape(-1))
        return values[: self.shape[0], : self.shape[1]]
