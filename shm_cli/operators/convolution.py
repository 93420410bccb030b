"""A frame that is cut from the convolution of a scene with a point spread function."""

from typing import Literal

import numpy as np
from scipy import fft

from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator

# How many pixels of the scene lie above and below the frame, and left and right of it.
Margins = tuple[tuple[int, int], tuple[int, int]]


class Convolution(Operator):
    """Convolve a canvas with `psf`, and read the frame of `shape` that `margins` surround.

    Where the function reaches beyond the canvas, that is padded as by NumPy's `mode`.

    Attributes:
        frame: Where the frame lies on the canvas.
    """

    local = True
    psf: Array

    def __init__(
        self,
        psf: Array,
        shape: Shape,
        margins: Margins = ((0, 0), (0, 0)),
        mode: Literal["symmetric", "wrap"] = "symmetric",
    ) -> None:
        self.psf, self.frame_shape, self.count = psf, shape, shape[0] * shape[1]
        (top, bottom), (left, right) = margins
        self.picture_shape = (top + shape[0] + bottom, left + shape[1] + right)
        self.frame = np.s_[top : top + shape[0], left : left + shape[1]]
        self._padding = [
            ((taps - 1) // 2 - before, taps // 2 - after)
            for taps, (before, after) in zip(psf.shape, margins, strict=True)
        ]
        # For each axis, the pixel that each place of the padded canvas shows.
        self._down, self._across = (
            np.pad(np.arange(side), padding, mode=mode)
            for side, padding in zip(self.picture_shape, self._padding, strict=True)
        )
        self._size = [fft.next_fast_len(len(axis), True) for axis in (self._down, self._across)]
        self._response = fft.rfft2(psf, self._size)
        # The part of the circular convolution that does not wrap around.
        self._valid = np.s_[
            psf.shape[0] - 1 : len(self._down), psf.shape[1] - 1 : len(self._across)
        ]

    def _forward(self, picture: Array) -> Array:
        padded = picture[self._down][:, self._across] if np.any(self._padding) else picture
        return self._filter(padded, self._response)[self._valid].reshape(self.count)

    def _adjoint(self, readings: Array) -> Array:
        placed = np.zeros(self._size, readings.dtype)
        placed[self._valid] = readings.reshape(self.frame_shape)
        padded = self._filter(placed, self._response.conj())
        rows = _fold(padded, self._down, *self._padding[0])
        return np.ascontiguousarray(_fold(rows.T, self._across, *self._padding[1]).T)

    def pixels_read(self) -> Array:
        read = np.zeros(self.picture_shape, dtype=bool)
        read[self.frame] = True
        return read

    def _filter(self, values: Array, response: Array) -> Array:
        spectrum = fft.rfft2(values, self._size)
        spectrum *= response.astype(spectrum.dtype, copy=False)
        return fft.irfft2(spectrum, self._size, overwrite_x=True)


def _fold(padded: Array, shown: Array, before: int, after: int) -> Array:
    """The adjoint of padding the rows: add each to the row that it shows."""
    end = len(shown) - after
    folded = padded[before:end].copy(order="K")
    for place in (*range(before), *range(end, len(shown))):
        folded[shown[place]] += padded[place]
    return folded
