"""Samples of a real picture's Fourier transform, as real numbers."""

import numpy as np
from scipy import fft

from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import NormalSolver, Operator


class KSpace(Operator):
    """Each reading is the real part of a factor times one entry of `fft2(picture, norm="ortho")`.

    The factors 1 and −i give an entry's real and imaginary part, and the steps of a Fourier
    single-pixel camera are factors round the circle.

    Args:
        places: For each reading, the flat index of its entry.
    """

    offset_free = True

    def __init__(self, places: Array, factors: Array, shape: Shape) -> None:
        self.places, self.factors, self.picture_shape = places, factors, shape
        self.count = len(places)

    def _forward(self, picture: Array) -> Array:
        entries = fft.fft2(picture, norm="ortho").take(self.places)
        return (entries * self.factors).real.astype(picture.dtype)

    def _adjoint(self, readings: Array) -> Array:
        entries = self._gathered(readings).astype(np.result_type(readings, np.complex64))
        return np.ascontiguousarray(fft.ifft2(entries, norm="ortho").real)

    def normal_solver(self) -> NormalSolver:
        """Exact, since each frequency is a problem of its own with two unknowns."""
        power = _with_mirror_image(self._summed(np.abs(self.factors) ** 2))
        # It is 0 where a frequency's factors are spread evenly round the circle.
        skew = _with_mirror_image(self._summed(self.factors.conj() ** 2))

        def solve(residual: Array, weight: float) -> Array:
            back, diagonal = (
                2 * _with_mirror_image(self._gathered(residual)),
                power.real + 2 * weight,
            )
            diagonal = diagonal + 1e-9 * power.real.max()
            entries = (diagonal * back - skew * back.conj()) / (diagonal**2 - np.abs(skew) ** 2)
            return fft.ifft2(entries, norm="ortho").real.astype(np.float32)

        return solve

    def subset(self, kept: Array) -> "KSpace":
        return KSpace(self.places[kept], self.factors[kept], self.picture_shape)

    def weighted(self, weights: Array) -> "KSpace":
        return KSpace(self.places, self.factors * weights, self.picture_shape)

    def scatter(self, readings: Array) -> float | None:
        down, across = np.divmod(self.places, self.picture_shape[1])
        opposite = np.ravel_multi_index((-down, -across), self.picture_shape, mode="wrap")
        _, group, sizes = np.unique(
            np.minimum(self.places, opposite), return_inverse=True, return_counts=True
        )
        spare = sizes > 2
        if np.sum(sizes[spare] - 2) < 30:
            return None
        residual = readings - self.forward(self.normal_solver()(readings, 0).astype(np.float64))
        freedom = sizes[spare] - 2
        variances = np.bincount(group, residual**2)[spare] / freedom
        # The median, so that no strong frequency or spike decides, over that of χ² / freedom.
        return float(np.sqrt(np.median(variances / (1 - 2 / (9 * freedom)) ** 3)))

    def fineness(self) -> Array:
        return radii(self.places, self.picture_shape)

    def _gathered(self, readings: Array) -> Array:
        return self._summed(readings * self.factors.conj())

    def _summed(self, values: Array) -> Array:
        """For each entry of k-space, the sum of its readings' `values`."""
        real, imaginary = (
            np.bincount(self.places, v, self.pixels) for v in (values.real, values.imag)
        )
        return (real + 1j * imaginary).reshape(self.picture_shape)


def radii(places: Array, shape: Shape) -> Array:
    """Each entry's distance from the zero frequency, in cycles a pixel."""
    down, across = np.divmod(places, shape[1])
    return np.hypot(fft.fftfreq(shape[0])[down], fft.fftfreq(shape[1])[across])


def _with_mirror_image(entries: Array) -> Array:
    """The part that belongs to a real picture: the mean with the opposite frequency's conjugate."""
    return (entries + np.roll(entries[::-1, ::-1], 1, axis=(0, 1)).conj()) / 2
