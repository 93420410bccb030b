"""Colour pictures are recovered as brightness and differences, which are nearly independent."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shm_cli.core.problem import Bounds
from shm_cli.core.result import Result, summarise
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines


def decorrelate(channels: Array) -> Array:
    """Rotate the first axis so that its first entry is brightness. White noise stays white."""
    return np.tensordot(cosines(len(channels)), channels, axes=1)


def as_guide(brightness: Result) -> Array | None:
    """The brightness in units of the noise that a denoiser would have left that much error of."""
    if not brightness.predicted_mse or not math.isfinite(brightness.predicted_mse):
        return None
    centred = brightness.picture - brightness.picture.mean()
    return (centred / (1.5 * math.sqrt(brightness.predicted_mse))).astype(np.float32)


def bounds(brightness: Result, number: int, channels: int) -> Bounds:
    """What a difference of colours keeps within, if none of them is below 0."""
    weights, light = cosines(channels)[number], math.sqrt(channels) * brightness.picture.clip(0)
    return Bounds(weights.min() * light, weights.max() * light)


def recombine(parts: Sequence[Result], decorrelated: bool = True) -> Result:
    """One result with the channels on the first axis, from one for each part."""
    back = cosines(len(parts)).T if decorrelated else np.eye(len(parts))
    first = summarise(parts)
    stds, spikes = np.array([part.std for part in parts]), np.array([part.spikes for part in parts])
    return replace(
        first,
        picture=np.tensordot(back, [part.picture for part in parts], axes=1),
        std=None if first.std is None else np.sqrt(np.tensordot(back**2, stds**2, axes=1)),
        spikes=None if first.spikes is None else np.tensordot(back, spikes, axes=1),
    )
