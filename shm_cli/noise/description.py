"""A noise model in the data's units, as `diagnostics.noise` gives it."""

import math
from typing import Any

import numpy as np

from shm_cli.noise.model import Noise
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned

POINTS = 9


def describe(
    noise: Noise, plane: Array, centre: float, scale: float, offset: float | None = None
) -> dict[str, Any]:
    """A value of the data is `centre` plus `scale` times one of `plane`.

    One frame cannot tell a detector's offset from its read noise. Unless it is given, the darkest
    part of the picture stands in for the dark.
    """
    side = max(min(plane.shape) // 64, 8)
    means = binned(plane, side).astype(np.float64)
    darkest, brightest = np.quantile(means, [0.005, 0.995])
    brightness = np.linspace(darkest, brightest, POINTS)
    chance = 4 * math.sqrt(noise.at(brightness[:1])[0]) / side
    dark = np.median(means[means <= darkest + chance], keepdims=True).ravel()
    dark = dark if offset is None else np.array([(offset - centre) / scale])
    if noise.gain and offset is None:  # Nor can the dark lie where the variance would be negative.
        dark = dark.clip(noise.brightness[0] - noise.variance[0] / noise.gain)
    read_variance = noise.variance[0] + noise.gain * (dark[0] - noise.brightness[0])
    variance = (
        np.full(POINTS, noise.variance[0]) if len(noise.variance) == 1 else noise.at(brightness)
    )
    return {
        "std": scale * math.sqrt(noise.mean_variance(plane)),
        "gain": scale * noise.gain or None,
        "offset": centre + scale * float(dark[0]) if noise.gain else None,
        "read_noise": scale * math.sqrt(max(read_variance, 0)) if noise.gain else None,
        "by_place": noise.pixels is not None,
        "row_std": scale * math.sqrt(noise.rows),
        "column_std": scale * math.sqrt(noise.columns),
        "brightness": (centre + scale * brightness).tolist(),
        "std_at_brightness": (scale * np.sqrt(variance, dtype=np.float64)).tolist(),
        "spectrum": None
        if noise.spectrum is None
        else noise.spectrum.reshape(8, 8).round(4).tolist(),
    }
