"""Operators made from another one."""

from functools import cached_property

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator, Restatement


class Centred(Operator):
    """The readings less their mean, which no dark offset can change."""

    def __init__(self, inner: Operator, shares: Array | None = None) -> None:
        self.inner, self.picture_shape, self.count = inner, inner.picture_shape, inner.count
        self.shares = shares

    def _forward(self, picture: Array) -> Array:
        readings = self.inner.forward(picture)
        return readings - np.average(readings, weights=self.shares)

    def _adjoint(self, readings: Array) -> Array:
        echo = readings.mean() if self.shares is None else self.shares * readings.sum()
        return self.inner.adjoint(readings - echo)

    @cached_property
    def _mean_pattern(self) -> Array:
        shares = np.full(self.count, 1 / self.count) if self.shares is None else self.shares
        return self.inner.adjoint(shares)

    def misfit(self, picture: Array, readings: Array) -> tuple[Array, Array]:
        mean = self._mean_pattern
        residual, back = self.inner.misfit(picture, readings + np.sum(mean * picture))
        return residual, back - residual.sum() * mean

    def fineness(self) -> Array | None:
        return self.inner.fineness()

    def reorderings(self) -> dict[str, Operator]:
        return self.inner.reorderings()


class Weighted(Operator):
    """Each reading times its weight. The inverse of its noise level makes the noise white."""

    def __init__(self, inner: Operator, weights: Array) -> None:
        self.inner, self.weights = inner, weights.astype(np.float32)
        self.picture_shape, self.count, self.local = inner.picture_shape, inner.count, inner.local

    def _forward(self, picture: Array) -> Array:
        return self.weights * self.inner.forward(picture)

    def _adjoint(self, readings: Array) -> Array:
        return self.inner.adjoint(self.weights * readings)

    def pixels_read(self) -> Array:
        return self.inner.pixels_read()


class Subset(Operator):
    """Only the readings where `kept` is true."""

    def __init__(self, inner: Operator, kept: Array) -> None:
        self.inner, self.kept = inner, kept
        self.picture_shape = inner.picture_shape
        self.row_energy, self.local = inner.row_energy, inner.local
        self.psf, self.offset_free, self.planes = inner.psf, inner.offset_free, inner.planes
        self.count = int(np.count_nonzero(kept))

    def _forward(self, picture: Array) -> Array:
        return self.inner.forward(picture)[self.kept]

    def _adjoint(self, readings: Array) -> Array:
        everyone = np.zeros(self.inner.count, readings.dtype)
        everyone[self.kept] = readings
        return self.inner.adjoint(everyone)

    def pixels_read(self) -> Array:
        read = self.inner.pixels_read()
        read[read.copy()] = self.kept
        return read

    def fineness(self) -> Array | None:
        # Other orderings cannot be told from only some of the readings.
        everyone = self.inner.fineness() if self.offset_free else None
        return None if everyone is None else everyone[self.kept]

    def restate(self, readings: Array, real: bool = False) -> Restatement:
        everyone = np.full((len(readings), self.inner.count), np.nan, readings.dtype)
        everyone[:, self.kept] = readings
        whole = self.inner.restate(everyone, real)
        kept = self.kept.repeat(whole.operator.count // self.inner.count)
        return whole._replace(
            operator=whole.operator.subset(kept), readings=whole.readings[:, kept]
        )
