"""Parts of a picture that are read apart from each other, and so have their own noise level."""

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator


class Regions:
    """Numbers each pixel's region, and each reading's.

    Attributes:
        pixels: The number of pixels in each region.
        ratio: Each region's readings for a pixel.
    """

    def __init__(self, of_pixels: Array, of_readings: Array) -> None:
        self._of_pixels, self._of_readings = of_pixels, of_readings
        self.pixels = np.bincount(of_pixels.ravel())
        self.count = len(self.pixels)
        self._readings = np.maximum(np.bincount(of_readings, minlength=self.count), 1)
        self.ratio = self._readings / self.pixels

    @classmethod
    def whole(cls, operator: Operator) -> "Regions":
        return cls(np.zeros(operator.picture_shape, np.uint8), np.zeros(operator.count, np.uint8))

    def over_pixels(self, values: Array) -> Array:
        """Each region's mean of a picture."""
        return np.bincount(self._of_pixels.ravel(), values.ravel()) / self.pixels

    def over_readings(self, values: Array) -> Array:
        """Each region's mean of a vector of readings."""
        return np.bincount(self._of_readings, values, self.count) / self._readings

    def to_pixels(self, values: Array) -> Array:
        """One value for each region, as an array that broadcasts against a picture."""
        values = values.astype(np.float32)
        return values if self.count == 1 else values[self._of_pixels]

    def to_readings(self, values: Array) -> Array:
        return values[self._of_readings]

    def average(self, values: Array) -> float:
        return float(np.average(values, weights=self.pixels))
