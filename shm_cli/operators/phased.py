"""A complex picture as two real ones: what is in step with its smooth phase, and the rest."""

import numpy as np
from scipy import fft

from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator, Restatement
from shm_cli.operators.kspace import KSpace, radii

_CYCLES = 5.0  # How many times a picture the smooth phase may vary.


class Phased(Operator):
    """k-space of the picture `phase` · (a + i b), with real and imaginary parts in turn.

    Its picture has the plane a above the plane b. Where the phase is right, b is empty, and an
    engine that sees so has half as many unknowns. Where it is wrong, b makes up for it.

    Args:
        places: For each complex reading, the flat index of its entry of k-space.
        ramp: The factor on each.
    """

    row_energy = 1.0
    offset_free = True
    planes = 2

    def __init__(self, places: Array, ramp: Array, phase: Array) -> None:
        self.places, self.ramp, self.phase = places, ramp, phase.astype(np.complex64)
        self.picture_shape, self.count = (2 * len(phase), phase.shape[1]), 2 * len(places)

    def _forward(self, picture: Array) -> Array:
        entries = fft.fft2(self.joined(picture), norm="ortho").take(self.places) * self.ramp
        return entries.view(np.float64).astype(picture.dtype)

    def _adjoint(self, readings: Array) -> Array:
        kspace = np.zeros(self.phase.size, np.result_type(readings, np.complex64))
        kspace[self.places] = (readings[::2] + 1j * readings[1::2]) * self.ramp.conj()
        picture = fft.ifft2(kspace.reshape(self.phase.shape), norm="ortho") * self.phase.conj()
        return np.vstack([picture.real, picture.imag])

    def fineness(self) -> Array:
        return radii(self.places, (len(self.phase), self.phase.shape[1])).repeat(2)

    def joined(self, planes: Array) -> Array:
        in_step, rest = np.split(planes, 2, axis=-2)
        return self.phase * (in_step + 1j * rest)


def restate_kspace(
    places: Array, ramp: Array, readings: Array, shape: Shape, real: bool
) -> Restatement:
    parts = np.ascontiguousarray(readings, dtype=np.complex128).view(np.float64)
    if real:
        return Restatement(KSpace(places.repeat(2), np.outer(ramp, [1, -1j]).ravel(), shape), parts)
    kspace = np.zeros(shape, complex)
    kspace.flat[places] = np.nan_to_num(readings.sum(axis=0)) * ramp.conj()
    operator = Phased(places, ramp, smooth_phase(kspace))
    return Restatement(
        operator, parts, operator.joined, lambda variance: np.add(*np.split(variance, 2, axis=-2))
    )


def smooth_phase(kspace: Array) -> Array:
    """The phase of the zero-filled picture, blurred, as numbers of size 1."""
    down, across = np.meshgrid(
        *(fft.fftfreq(side, 1 / side) for side in kspace.shape), indexing="ij"
    )
    # An echo that is off the centre of k-space is a ramp in the phase, which a blur would cancel.
    peak = np.unravel_index(np.argmax(np.abs(kspace)), kspace.shape)
    window = np.roll(np.exp(-(down**2 + across**2) / (2 * _CYCLES**2)), peak, axis=(0, 1))
    return np.exp(1j * np.angle(fft.ifft2(kspace * window)))
