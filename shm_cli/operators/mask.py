"""Inpainting: only some pixels were seen."""

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import floats, spell


class Mask(Operator):
    """Read the pixels where `seen` is nonzero, row by row."""

    row_energy = 1.0
    local = True

    def __init__(self, seen: Array) -> None:
        self.seen = np.asarray(seen, dtype=bool)
        if self.seen.ndim != 2:
            raise InputError(f"a mask must have two axes, but it is {spell(self.seen.shape)}")
        self.shape = (self.seen.shape[0], self.seen.shape[1])
        self.count = int(np.count_nonzero(self.seen))
        if not self.count:
            raise InputError("the mask is zero everywhere, so no pixel was seen")

    def forward(self, picture: Array) -> Array:
        return floats(picture, self.shape)[self.seen]

    def adjoint(self, readings: Array) -> Array:
        readings = floats(readings, (self.count,))
        picture = np.zeros(self.shape, readings.dtype)
        picture[self.seen] = readings
        return picture
