"""Orthonormal wavelets."""

import numpy as np
import pywt

from shm_cli.bases.base import Basis
from shm_cli.core.errors import UsageError
from shm_cli.core.method import Method
from shm_cli.numerics.arrays import Array, Shape

# The only edge mode of PyWavelets under which the transform is orthonormal.
_MODE = "periodization"
_SCALING_SIDE = 8
_USUAL_LEVELS = (3, 5)


class Wavelet(Basis):
    """A periodic wavelet transform. By default it stops near 8×8, after three to five levels."""

    def __init__(self, shape: Shape, name: str = "db4", levels: int | None = None) -> None:
        deepest = max(1, (max(shape) - 1).bit_length())
        if levels is None:
            octaves = (min(shape) // _SCALING_SIDE).bit_length() - 1
            levels = min(int(np.clip(octaves, *_USUAL_LEVELS)), deepest)
        if levels > deepest:
            raise UsageError(
                f"levels is {levels}, but a {shape[0]}×{shape[1]} picture has at most {deepest}"
            )
        self._wavelet = _orthonormal_wavelet(name)
        energy = np.square(self._wavelet.rec_lo)
        delay = energy @ np.arange(len(energy)) - (len(energy) - 1) / 2
        super().__init__(shape, levels, round(delay))

    @classmethod
    def of(cls, shape: Shape, method: Method) -> "Wavelet":
        return cls(shape, method.wavelet, method.levels)

    def _transform(self, canvas: Array) -> Array:
        for depth in range(self.levels):
            corner = self._corner(canvas, depth)
            for axis in (-1, -2):
                np.concatenate(pywt.dwt(corner, self._wavelet, _MODE, axis), axis, out=corner)
        return canvas

    def _invert(self, pyramid: Array) -> Array:
        for depth in reversed(range(self.levels)):
            corner = self._corner(pyramid, depth)
            for axis in (-2, -1):
                along = corner.swapaxes(axis, -1)
                half = along.shape[-1] // 2
                along[...] = pywt.idwt(along[..., :half], along[..., half:], self._wavelet, _MODE)
        return pyramid

    def _corner(self, pyramid: Array, depth: int) -> Array:
        return pyramid[..., : self.canvas[0] >> depth, : self.canvas[1] >> depth]


def _orthonormal_wavelet(name: str) -> pywt.Wavelet:
    advice = "choose haar, or one of db1 to db38, sym2 to sym20 or coif1 to coif17"
    if name.lower() not in pywt.wavelist(kind="discrete"):
        raise UsageError(f"unknown wavelet {name!r}; {advice}")
    wavelet = pywt.Wavelet(name.lower())
    # PyWavelets calls dmey orthogonal, but its truncated filter is not, so test the filter itself.
    taps = np.array(wavelet.dec_lo)
    overlaps = np.correlate(taps, taps, "full")[len(taps) - 1 :: 2]
    if not np.allclose(overlaps, np.eye(len(overlaps))[0], rtol=0, atol=1e-8):
        raise UsageError(f"wavelet {name!r} is not orthonormal; {advice}")
    return wavelet
