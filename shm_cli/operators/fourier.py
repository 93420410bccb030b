"""k-space, as an MRI scanner with one coil samples it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array
from shm_cli.operators import ORIGINS
from shm_cli.operators.base import Operator, Restatement
from shm_cli.operators.checks import numbers, require_choice, spell
from shm_cli.operators.phased import restate_kspace


class Fourier(Operator):
    """The complex entries of `fft2(picture, norm="ortho")` where `measured` is nonzero, row by row.

    Args:
        origin: Where k-space has its zero frequency. "centre" is the `fftshift` of the above.
        picture_origin: "centre" takes the picture's `ifftshift` first, as scanners and BART do.
        real: Whether the picture is known to be real. If not, it is recovered as complex, with a
            phase that is mostly smooth.

    >>> Fourier([[1, 1], [0, 0]])([[1, 2], [3, 4]]).real.tolist()
    [5.0, -1.0]
    """

    dtype = np.dtype(np.complex128)

    def __init__(
        self,
        measured: ArrayLike,
        origin: str = "corner",
        picture_origin: str = "corner",
        real: bool = False,
    ) -> None:
        require_choice("origin", origin, ORIGINS)
        require_choice("picture_origin", picture_origin, ORIGINS)
        self.measured = np.asarray(measured, dtype=bool)
        self.origin, self.picture_origin, self.real = origin, picture_origin, bool(real)
        if self.measured.ndim != 2:
            raise InputError(f"a mask must have two axes, but it is {spell(self.measured.shape)}")
        self.picture_shape = height, width = self.measured.shape[0], self.measured.shape[1]
        self.count = int(np.count_nonzero(self.measured))
        if not self.count:
            raise InputError("the mask is zero everywhere, so no frequency was measured")
        down, across = np.nonzero(self.measured)
        if origin == "centre":
            down, across = (down - height // 2) % height, (across - width // 2) % width
        self._places = down * width + across
        # A shift of the picture is a ramp in the phase of its transform.
        turns = down * (height // 2) / height + across * (width // 2) / width
        self._ramp = np.exp(2j * np.pi * turns * (picture_origin == "centre"))

    def forward(self, picture: ArrayLike) -> Array:
        return self._forward(numbers(picture, self.picture_shape))

    __call__ = forward

    def adjoint(self, readings: ArrayLike) -> Array:
        """The zero-filled inverse transform; with `real`, its real part."""
        picture = self._adjoint(numbers(readings, (self.count,)))
        return picture.real if self.real else picture

    def _forward(self, picture: Array) -> Array:
        return fft.fft2(picture, norm="ortho").take(self._places) * self._ramp

    def _adjoint(self, readings: Array) -> Array:
        kspace = np.zeros(self.pixels, complex)
        kspace[self._places] = readings * self._ramp.conj()
        return fft.ifft2(kspace.reshape(self.picture_shape), norm="ortho")

    def pixels_read(self) -> Array:
        return self.measured.copy()

    def restate(self, readings: Array, real: bool = False) -> Restatement:
        return restate_kspace(
            self._places, self._ramp, readings, self.picture_shape, self.real or real
        )
