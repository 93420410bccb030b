"""Denoising: every pixel is read once."""

from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator


class Identity(Operator):
    row_energy = 1.0
    local = True

    def __init__(self, shape: Shape) -> None:
        self.picture_shape = shape
        self.count = self.pixels

    def _forward(self, picture: Array) -> Array:
        return picture.reshape(self.count)

    def _adjoint(self, readings: Array) -> Array:
        return readings.reshape(self.picture_shape)
