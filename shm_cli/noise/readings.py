"""Each reading's own noise level, from a map of it or from a photon counter's calibration."""

import numpy as np

from shm_cli.noise.options import NoiseOptions
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import smooth
from shm_cli.operators.base import Operator

_FEWEST_PHOTONS = 0.5  # A reading that counted none is not therefore exact.


def reading_levels(noise: NoiseOptions, operator: Operator, channels: Array) -> Array | None:
    """The standard deviation of each of `channels`, if the user's options give one."""
    if noise.noise_map is not None:
        return np.broadcast_to(noise.noise_map, channels.shape)
    if noise.gain is None:
        return None
    if operator.local:
        # Levels from the counts themselves would favour the readings that happen to be low.
        read = operator.pixels_read()
        laid_out = np.zeros((len(channels), *read.shape))
        laid_out[:, read] = channels
        channels = smooth(laid_out, 3)[:, read] / smooth(read.astype(float), 3)[read]
    return np.sqrt(photon_variance(noise, channels))


def trust(levels: Array) -> Array:
    """Shares in a mean of the readings: about equal, but next to none for the far noisier ones."""
    usual = float(np.quantile(levels, 0.25) or levels.mean()) or 1.0
    shares = 1 / (1 + (levels / usual).clip(0, 1e15) ** 2)
    return np.asarray(shares / shares.sum())


def photon_variance(noise: NoiseOptions, values: Array) -> Array:
    assert noise.gain is not None
    photons = np.maximum((values - (noise.offset or 0)) / noise.gain, _FEWEST_PHOTONS)
    return np.asarray(noise.gain**2 * photons + (noise.read_noise or 0) ** 2)
