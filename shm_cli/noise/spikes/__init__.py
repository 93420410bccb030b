"""Spikes: rare, large errors in single pixels or readings."""

import numpy as np

from shm_cli.noise.spikes.blind_spot import fill, learned_predictor, plain_predictor, predict
from shm_cli.noise.spikes.impulses import find_impulses
from shm_cli.numerics.arrays import Array

__all__ = ["fill", "find_spikes", "predict"]


def find_spikes(
    picture: Array, seen: Array, *, level: Array | float | None = None, learned: bool = True
) -> Array:
    """Each pixel's chance of being a hit, as float32. Only pixels that were `seen` are judged.

    `level` is each pixel's noise standard deviation, if it is known.
    """
    if not seen.any():
        return np.zeros(picture.shape, np.float32)
    chance = find_impulses(picture, seen, learned_predictor if learned else plain_predictor)
    if level is not None:
        chance *= np.abs(picture - fill(picture, seen - chance, learned=learned)[0]) > level
    return chance
