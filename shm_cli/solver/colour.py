"""Colour pictures are recovered as brightness and differences, which are nearly independent."""

import math
from collections.abc import Sequence

import numpy as np

from shm_cli.core.result import Result
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines


def decorrelate(channels: Array) -> Array:
    """Rotate the first axis so that its first entry is brightness. White noise stays white."""
    return np.tensordot(cosines(len(channels)), channels, axes=1)


def recombine(parts: Sequence[Result], decorrelated: bool = True) -> Result:
    """One result with the channels on the first axis, from one for each part."""
    back = cosines(len(parts)).T if decorrelated else np.eye(len(parts))
    brightness = parts[0]
    stds, errors = [part.std for part in parts], [part.predicted_mse for part in parts]
    spikes = [part.spikes for part in parts]
    return Result(
        np.tensordot(back, [part.picture for part in parts], axes=1),
        math.sqrt(np.mean([part.noise_std**2 for part in parts])),
        max(part.iterations for part in parts),
        all(part.converged for part in parts),
        None if None in errors else float(np.mean(np.array(errors))),
        None if brightness.std is None else np.sqrt(np.tensordot(back**2, np.array(stds) ** 2, 1)),
        None if brightness.spikes is None else np.tensordot(back, np.array(spikes), axes=1),
        brightness.history,
        tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
        brightness.diagnostics,
        brightness.trace,
    )
