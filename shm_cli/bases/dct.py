"""The 8×8 block DCT, with its tree."""

from typing import Self

import numpy as np
from scipy.fft import dctn, idctn

from shm_cli.bases.base import Basis
from shm_cli.core.method import Method
from shm_cli.numerics.arrays import Array, Shape

_LEVELS = 3
BLOCK = 2**_LEVELS


class BlockDct(Basis):
    """A block's mean is its scaling coefficient, and frequency (u, v) is the parent of the 2×2
    frequencies at (2u, 2v) in the same block."""

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape, _LEVELS)
        self._order = self._gather_octaves().ravel()[self._order]

    @classmethod
    def of(cls, shape: Shape, method: Method) -> Self:
        return cls(shape)

    def _transform(self, canvas: Array) -> Array:
        return dctn(self._blocks(canvas), axes=(-3, -1), norm="ortho").reshape(canvas.shape)

    def _invert(self, pyramid: Array) -> Array:
        return idctn(self._blocks(pyramid), axes=(-3, -1), norm="ortho").reshape(pyramid.shape)

    def _blocks(self, canvas: Array) -> Array:
        rows, columns = (side // BLOCK for side in self.canvas)
        return canvas.reshape(*canvas.shape[:-2], rows, BLOCK, columns, BLOCK)

    def _gather_octaves(self) -> Array:
        """Where each place of Mallat's layout lies among the blocks."""
        places = self._blocks(np.arange(self.size).reshape(self.canvas))
        pyramid = places[:, 0, :, 0]
        for level in range(_LEVELS):
            low, high = slice(2**level), slice(2**level, 2 ** (level + 1))
            beside, below, across = (
                places[:, rows, :, columns].reshape(pyramid.shape)
                for rows, columns in ((low, high), (high, low), (high, high))
            )
            pyramid = np.block([[pyramid, beside], [below, across]])
        return pyramid
