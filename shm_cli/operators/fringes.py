"""The sinusoidal patterns that a Fourier single-pixel camera plays."""

import math

import numpy as np
from numpy.typing import ArrayLike

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator, Restatement
from shm_cli.operators.checks import checked_shape, require_choice, spell
from shm_cli.operators.kspace import KSpace

_STEADY = 16  # Over so many frequencies, the background is taken to change at a steady rate.


class Fringes(Operator):
    """For each frequency (fy, fx) and k = 0, 1, …, `steps` − 1, the sum under the pattern

        mean + amplitude · cos(2π (fy · row / H + fx · column / W + k / steps)).

    A recovery ignores what all steps of a frequency share, so neither `mean` nor a dark offset
    need be known.

    Args:
        frequencies: A row (fy, fx) for each, in whole cycles a picture.

    >>> Fringes((1, 4), [[0, 1]], 4)([[8, 0, 0, 0]]).round(6).tolist()
    [8.0, 4.0, 0.0, 4.0]
    """

    def __init__(
        self,
        shape: Shape,
        frequencies: ArrayLike,
        steps: int = 4,
        mean: float = 0.5,
        amplitude: float = 0.5,
    ) -> None:
        require_choice("steps", steps, (3, 4))
        self.picture_shape = shape = checked_shape(shape)
        self.frequencies = whole_frequencies(frequencies)
        self.steps, self.mean, self.amplitude = int(steps), mean, amplitude
        self.count = len(self.frequencies) * self.steps
        places = np.ravel_multi_index(tuple(self.frequencies.T), shape, mode="wrap")
        turns = np.exp(-2j * np.pi * np.arange(steps) / steps) * amplitude * math.sqrt(self.pixels)
        self._waves = KSpace(places.repeat(steps), np.tile(turns, len(places)), shape)

    def _forward(self, picture: Array) -> Array:
        return self._waves.forward(picture) + self.mean * picture.sum()

    def _adjoint(self, readings: Array) -> Array:
        return self._waves.adjoint(readings) + self.mean * readings.sum()

    def restate(self, readings: Array, real: bool = False) -> Restatement:
        by_frequency = readings.reshape(len(readings), -1, self.steps)
        varying = [each - _background(each) for each in by_frequency]
        return Restatement(self._waves, np.reshape(varying, readings.shape))


def whole_frequencies(frequencies: ArrayLike) -> Array:
    values = np.asarray(frequencies)
    if values.ndim != 2 or values.shape[1] != 2 or not values.size:
        raise InputError(f"frequencies need a row (fy, fx) each, but are {spell(values.shape)}")
    whole = values.dtype.kind in "iuf" and np.all(np.abs(values) < 2**31)
    if not whole or np.any(np.abs(values - np.round(values)) > 1e-3):
        raise InputError("frequencies must be whole numbers of cycles a picture")
    return np.round(values).astype(np.int64)


def _background(by_frequency: Array) -> Array:
    """Lines between medians, which follow a drifting lamp and leave the noise in the readings."""
    means, steps = by_frequency.mean(axis=1), by_frequency.shape[1]
    whole = np.flatnonzero(np.isfinite(means))
    if not whole.size:
        raise InputError("no frequency has a reading for each of its steps")
    runs = np.array_split(whole, max(len(whole) // _STEADY, 1))
    knots = np.array([(np.median(run), np.median(means[run])) for run in runs])
    if len(knots) > 1:  # The first and the last line go on to the ends.
        knots = np.pad(knots, [(1, 1), (0, 0)], mode="reflect", reflect_type="odd")
    times = np.arange(len(means))[:, None] + (np.arange(steps) - (steps - 1) / 2) / steps
    return np.asarray(np.interp(times, *knots.T))
