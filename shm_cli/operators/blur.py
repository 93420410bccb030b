"""Deblurring: the picture was convolved with a point spread function."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import checked_shape, require_real, spell


class Blur(Operator):
    """Convolve with `psf`, centred on its pixel (height // 2, width // 2).

    Beyond its edges the picture is mirrored (d c b a | a b c d), as `scipy.ndimage.convolve` does
    by default. A circular blur would join opposite edges, and its inverse would ring.

    >>> Blur([[0.5, 0.5]], (1, 3))([[2, 4, 8]]).round(6).tolist()
    [3.0, 6.0, 8.0]
    """

    local = True

    def __init__(self, psf: ArrayLike, shape: Shape) -> None:
        psf = np.asarray(psf)
        require_real(psf.dtype, "a point spread function")
        if psf.ndim != 2:
            raise InputError(f"a point spread function needs two axes, not {spell(psf.shape)}")
        if not (np.isfinite(psf).all() and psf.any()):
            raise InputError("a point spread function must be finite, and not zero everywhere")
        self.psf = psf.astype(np.float64)
        self.picture_shape = shape = checked_shape(shape)
        self.count = self.pixels
        # For each axis, the pixel that each place of the mirrored picture shows.
        self._down, self._across = (
            np.pad(np.arange(side), ((taps - 1) // 2, taps // 2), mode="symmetric")
            for side, taps in zip(shape, psf.shape, strict=True)
        )
        self._size = [fft.next_fast_len(len(axis), True) for axis in (self._down, self._across)]
        self._response = fft.rfft2(self.psf, self._size)
        # The part of the circular convolution that does not wrap around.
        self._valid = np.s_[
            psf.shape[0] - 1 : len(self._down), psf.shape[1] - 1 : len(self._across)
        ]

    def _forward(self, picture: Array) -> Array:
        mirrored = picture[self._down][:, self._across]
        return self._filter(mirrored, self._response)[self._valid].reshape(self.count)

    def _adjoint(self, readings: Array) -> Array:
        placed = np.zeros(self._size, readings.dtype)
        placed[self._valid] = readings.reshape(self.picture_shape)
        mirrored = self._filter(placed, self._response.conj())
        rows = _fold(mirrored, self._down, self.picture_shape[0])
        return np.ascontiguousarray(_fold(rows.T, self._across, self.picture_shape[1]).T)

    def _filter(self, values: Array, response: Array) -> Array:
        spectrum = fft.rfft2(values, self._size)
        spectrum *= response
        return fft.irfft2(spectrum, self._size, overwrite_x=True)


def _fold(mirrored: Array, shown: Array, side: int) -> Array:
    """The adjoint of mirroring the rows: add each to the row that it shows."""
    before = (len(shown) - side) // 2
    folded = mirrored[before : before + side].copy(order="K")
    for place in (*range(before), *range(before + side, len(shown))):
        folded[shown[place]] += mirrored[place]
    return folded
