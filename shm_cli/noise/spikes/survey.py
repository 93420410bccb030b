"""What holds for the whole picture and bears on spikes, from a sample of its blocks."""

import math
from typing import NamedTuple

import numpy as np

from shm_cli.noise.spikes.medians import median3
from shm_cli.numerics.arrays import Array

BLOCK, MOST_BLOCKS = 8, 2000
GAUSSIAN_TRIMMED = 0.5  # The trimmed mean of |pixel − 3×3 median| for white noise of level 1.
HIGHEST = 1e7  # In spans of the scene. A spike's square must still fit a float32.


class Survey(NamedTuple):
    """The scene's range and its noise, in the picture's units.

    Attributes:
        dark: The brightness of the darkest parts.
        span: How far the brightest parts lie above them, noise included.
        noise: The noise level of the calmer parts.
        quantum: The least difference that means anything: a photon, or a step of the digitiser.
    """

    dark: float
    span: float
    noise: float
    quantum: float

    def standardise(self, picture: Array, seen: Array | None = None, gap: float = np.nan) -> Array:
        """As float32, with the scene between about 0 and 1, and `gap` where it was not `seen`."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.subtract(picture, self.dark, dtype=np.result_type(picture, np.float32))
            values /= self.span
        values = values.clip(-HIGHEST, HIGHEST, out=values).astype(np.float32, copy=False)
        if seen is not None and not seen.all():
            values[~seen] = gap
        return values


def survey(picture: Array, seen: Array) -> Survey:
    """Some pixel must have been seen."""
    blocks = _sample(picture, seen)
    brightness = _trimmed_mean(blocks)
    roughness = _trimmed_mean(np.abs(blocks - median3(blocks))) / GAUSSIAN_TRIMMED
    dark, bright = np.quantile(brightness, [0.02, 0.99])
    alive = roughness[roughness > 0]  # Padded and saturated parts hold no noise.
    noise = float(np.quantile(alive, 0.25)) if len(alive) > 0.05 * len(blocks) else 0.0
    values = np.unique(blocks)
    span = float(bright - dark + 4 * noise) or float(np.ptp(values)) or 1.0
    step = min(float(np.diff(values).min(initial=span)), span / 50)
    photon = _photon(blocks, brightness - dark, roughness)
    return Survey(float(dark), span, noise, max(photon, step / 2, 1e-4 * span))


def _photon(blocks: Array, light: Array, roughness: Array) -> float:
    """At most this is the height of one photon, since variance ≥ height × light.

    In the dark a photon looks just like a spike. Only the noise of the lit parts gives it away.
    """
    darkest = roughness[light <= np.quantile(light, 0.1)]
    lit = light > 1.5 * np.median(darkest)
    if lit.sum() >= 3:
        return float(np.quantile(roughness[lit] ** 2 / light[lit], 0.35))
    # With nothing lit, a counter still shows itself by a floor that is free of noise.
    above = blocks[blocks > blocks.min()] - blocks.min()
    return float(np.median(above)) if 0.001 * blocks.size < above.size < 0.6 * blocks.size else 0.0


def _sample(picture: Array, seen: Array) -> Array:
    """Blocks from all over the picture. In each, seen pixels stand in for the others."""
    rows, columns = (min(BLOCK, side) for side in picture.shape)
    down, across = len(picture) // rows, picture.shape[1] // columns
    shape, whole = (down, rows, across, columns), np.s_[: down * rows, : across * columns]
    values, known = (each[whole].reshape(shape).swapaxes(1, 2) for each in (picture, seen))
    counts = known.sum(axis=(2, 3), dtype=np.uint8)
    if not counts.any():
        return picture[seen].astype(np.float64).reshape(-1, 1, 1)
    full = np.argwhere(counts >= 0.5 * counts.max())
    # Steps of the golden ratio fall in with no pattern of the scene.
    turns = np.arange(MOST_BLOCKS) * (math.sqrt(5) - 1) / 2 % 1
    chosen = tuple((full if len(full) <= MOST_BLOCKS else full[(turns * len(full)).astype(int)]).T)
    values, known = (each[chosen].reshape(-1, rows * columns) for each in (values, known))
    last_seen = np.maximum.accumulate(known * np.arange(rows * columns), axis=1)
    nearest = np.maximum(last_seen, known.argmax(axis=1)[:, None])
    return np.take_along_axis(values, nearest, 1).astype(np.float64).reshape(-1, rows, columns)


def _trimmed_mean(blocks: Array) -> Array:
    """The mean of the lower three quarters of each block, which leaves the spikes out."""
    ordered = np.sort(blocks.reshape(len(blocks), -1), axis=1)
    return ordered[:, : math.ceil(0.75 * ordered.shape[1])].mean(axis=1)
