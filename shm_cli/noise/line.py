"""A photon counter's noise level function, fitted to the variance at a few brightnesses."""

import numpy as np

from shm_cli.noise.model import Noise
from shm_cli.numerics.arrays import Array


def rising_line(
    brightness: Array, variance: Array, tolerance: float, weight: Array | float = 1.0
) -> Noise | None:
    """None if the line does not rise, or its relative misfit reaches `tolerance`."""
    scale = variance + 0.1 * variance.mean()
    gain, constant = np.polyfit(brightness, variance, 1, w=weight / scale)
    misfit = (gain * brightness + constant - variance) / scale
    if gain > 0 and np.sqrt(np.mean(misfit**2)) < tolerance:
        return Noise.photon(float(gain), float(constant))
    return None
