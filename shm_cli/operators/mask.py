"""Inpainting: only some pixels were seen."""

import numpy as np
from numpy.typing import ArrayLike

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import spell


class Mask(Operator):
    """Read the pixels where `seen` is nonzero, row by row.

    >>> Mask([[1, 0], [0, 1]])([[5, 6], [7, 8]]).tolist()
    [5.0, 8.0]
    """

    row_energy = 1.0
    local = True

    def __init__(self, seen: ArrayLike) -> None:
        self.seen = np.asarray(seen, dtype=bool)
        if self.seen.ndim != 2:
            raise InputError(f"a mask must have two axes, but it is {spell(self.seen.shape)}")
        self.picture_shape = (self.seen.shape[0], self.seen.shape[1])
        self.count = int(np.count_nonzero(self.seen))
        if not self.count:
            raise InputError("the mask is zero everywhere, so no pixel was seen")

    def _forward(self, picture: Array) -> Array:
        return picture[self.seen]

    def _adjoint(self, readings: Array) -> Array:
        picture = np.zeros(self.picture_shape, readings.dtype)
        picture[self.seen] = readings
        return picture

    def pixels_read(self) -> Array:
        return self.seen.copy()
