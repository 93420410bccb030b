"""Random patterns with a fast transform: the stand-in for a Gaussian matrix at any size."""

import math

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics import streams
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.numerics.hadamard import transform
from shm_cli.operators.base import Operator


class ScrambledHadamard(Operator):
    """Shuffle the pixels, flip their signs at random, transform, and keep a random subset.

    A number of pixels that is no power of two is covered by two transforms, of the first and then
    of the last 2ᵏ values. Each step is orthogonal, so the patterns are too. Their entries are
    ±`gain` after one transform, and of that size on average after two.

    Args:
        patterns: How many patterns of the seed's sequence to use, or their positions in it.
    """

    def __init__(
        self, shape: Shape, patterns: int | Array, seed: int = 0, gain: float = 1.0
    ) -> None:
        self.picture_shape, self.patterns, self.seed, self.gain = shape, patterns, seed, gain
        pixels = self.pixels
        positions = patterns if isinstance(patterns, np.ndarray) else np.arange(patterns)
        if not len(positions) or positions.min() < 0 or positions.max() >= pixels:
            raise InputError(f"a {shape[0]}×{shape[1]} picture has 1 to {pixels} patterns")
        self.count = len(positions)
        if np.bincount(positions).max() == 1:
            self.row_energy = pixels * gain**2
        self._rows = streams.permutation(seed, "rows", pixels)[positions]
        self._shuffle = streams.permutation(seed, "pixels", pixels)
        self._length = 1 << (pixels.bit_length() - 1)
        self._stages = [
            (start, streams.signs(seed, f"signs from {start}", self._length))
            for start in sorted({0, pixels - self._length})
        ]

    def _forward(self, picture: Array) -> Array:
        values = picture.take(self._shuffle)
        for start, signs in self._stages:
            part = values[start : start + self._length]
            part *= signs
            self._rotate(part)
        return values.take(self._rows) * self._scale

    def _adjoint(self, readings: Array) -> Array:
        values = np.zeros(self.pixels, readings.dtype)
        np.add.at(values, self._rows, readings * self._scale)
        for start, signs in reversed(self._stages):
            part = values[start : start + self._length]
            self._rotate(part)
            part *= signs
        picture = np.empty_like(values)
        picture[self._shuffle] = values
        return picture.reshape(self.picture_shape)

    @property
    def _scale(self) -> float:
        return self.gain * math.sqrt(self.pixels)

    def _rotate(self, part: Array) -> None:
        transform(part)
        part *= 1 / math.sqrt(self._length)
