"""The noise of one plane of a picture, and what it is inferred from."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from shm_cli.denoisers.base import LEAST_LEVEL
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import smooth

_FEWEST_PHOTONS = 0.02  # A place that counted none was still not quite dark.


class Observed(NamedTuple):
    """A noisy plane. A noise model is a function from this and a `Prior` to a `Noise`.

    Attributes:
        plane: float32, with predictions standing in for missing pixels and spikes.
        trust: 1 at a pixel that was measured, and 0 at a stand-in.
        brightness: The plane that the level may depend on, if it is another.
        sibling: Another component of the same colour picture.
        correlated: Whether to believe in a spectrum even where it may be a texture's.
        expected: Each pixel's variance as far as it is known. The noise is found as a factor on it.
    """

    plane: Array
    trust: Array
    brightness: Array | None = None
    sibling: Array | None = None
    expected: Array | float = 1.0
    correlated: bool = False

    @property
    def lit_by(self) -> Array:
        """The plane whose brightness sets the level."""
        return self.plane if self.brightness is None else self.brightness


@dataclass(frozen=True)
class Noise:
    """Noise that grows with brightness and is correlated, on top of row and column offsets.

    Attributes:
        brightness: The knots of the noise level function, rising.
        variance: Its values there. With two knots it is a line, and goes on beyond them.
        spectrum: The variance in each band of the 8×8 DCT, over their mean; None if it is white.
        pixels: Each pixel's variance, if that is known. It takes the function's place.
        rows: The variance of the offsets that whole rows share.
        columns: The same for columns.
        ambiguous: Whether something was left in the picture that may be correlated noise.
    """

    brightness: Array
    variance: Array
    spectrum: Array | None = None
    pixels: Array | None = None
    rows: float = 0.0
    columns: float = 0.0
    ambiguous: bool = False

    @classmethod
    def white(cls, variance: float) -> "Noise":
        return cls(np.zeros(1), np.array([variance]))

    @classmethod
    def photon(cls, gain: float, constant: float) -> "Noise":
        """A variance of `gain` times the brightness, plus `constant`."""
        return cls(np.array([0.0, 1.0]), np.array([constant, constant + gain]))

    @property
    def gain(self) -> float:
        """The slope of a noise level function that is a rising line, or else 0."""
        if len(self.variance) != 2:
            return 0.0
        return max(float(np.diff(self.variance)[0] / np.diff(self.brightness)[0]), 0.0)

    @property
    def is_uniform(self) -> bool:
        return self.pixels is None and len(self.variance) == 1

    def at(self, brightness: Array) -> Array:
        """The noise level function."""
        if not self.gain:
            variance = np.interp(brightness, self.brightness, self.variance).astype(np.float32)
            return np.maximum(variance, np.float32(LEAST_LEVEL**2))
        constant = float(self.variance[0] - self.gain * self.brightness[0])
        least = max(_FEWEST_PHOTONS * self.gain**2, LEAST_LEVEL**2)
        return np.maximum(self.gain * brightness + constant, least)

    def variance_in(self, plane: Array) -> Array | float:
        """Each pixel's variance, where `plane` is the noisy brightness; one number if all agree."""
        if self.is_uniform:
            return max(float(self.variance[0]), LEAST_LEVEL**2)
        if self.pixels is not None:
            return np.maximum(self.pixels, np.float32(LEAST_LEVEL**2))
        return self.at(smooth(plane, 2))

    def mean_variance(self, plane: Array) -> float:
        """Over the picture, with the offsets of rows and columns."""
        stride = 1 + int(np.sqrt(plane.size / 2**16))
        sample = plane if self.pixels is not None else plane[::stride, ::stride]
        variance = self.variance[0] if self.is_uniform else np.mean(self.variance_in(sample))
        return float(variance) + self.rows + self.columns

    def times(self, factor: float) -> "Noise":
        """The same with every variance multiplied by `factor`."""
        rows, columns = factor * self.rows, factor * self.columns
        pixels = None if self.pixels is None else np.float32(factor) * self.pixels
        return replace(
            self, variance=factor * self.variance, pixels=pixels, rows=rows, columns=columns
        )
