"""Colour pictures are recovered as brightness and differences, which are nearly independent."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shm_cli.core.result import Result, summarise
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines


def decorrelate(channels: Array) -> Array:
    """Rotate the first axis so that its first entry is brightness. White noise stays white."""
    return np.tensordot(cosines(len(channels)), channels, axes=1)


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
