"""Operators made from another one."""

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.operators.dense import Dense


class Centred(Operator):
    """The readings less their mean, which no dark offset can change."""

    def __init__(self, inner: Operator) -> None:
        self.inner, self.shape, self.count = inner, inner.shape, inner.count

    def forward(self, picture: Array) -> Array:
        readings = self.inner.forward(picture)
        return readings - readings.mean()

    def adjoint(self, readings: Array) -> Array:
        return self.inner.adjoint(readings - readings.mean())


class Subset(Operator):
    """Only the readings where `kept` is true."""

    def __init__(self, inner: Operator, kept: Array) -> None:
        self.inner, self.kept = inner, kept
        self.shape, self.row_energy, self.local = inner.shape, inner.row_energy, inner.local
        self.count = int(np.count_nonzero(kept))

    def forward(self, picture: Array) -> Array:
        return self.inner.forward(picture)[self.kept]

    def adjoint(self, readings: Array) -> Array:
        everyone = np.zeros(self.inner.count, readings.dtype)
        everyone[self.kept] = readings
        return self.inner.adjoint(everyone)


def subset(operator: Operator, kept: Array) -> Operator:
    """`Subset`, or a smaller matrix, which the engines have faster paths for."""
    if isinstance(operator, Dense):
        return Dense(operator.matrix[kept], operator.shape)
    return Subset(operator, kept)
