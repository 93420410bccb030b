"""Readings that form a picture themselves: pixels, or a blur of them."""

import numpy as np

from shm_cli.engines.prior import Prior
from shm_cli.noise.spikes import find_spikes, predict
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator


def lay_out(operator: Operator, readings: Array) -> tuple[Array, Array]:
    """The readings of a local operator as a float32 picture, and which of its pixels were seen."""
    seen = operator.pixels_read()
    picture = np.zeros(operator.picture_shape, np.float32)
    picture[seen] = readings.clip(-1e7, 1e7)  # A spike's square must still fit a float32.
    return picture, seen


def spikes_in(operator: Operator, channels: Array, prior: Prior) -> Array:
    """By how much each spike exceeds its forecast. The readings have one channel in each row."""
    low, middle, high = np.quantile(channels, [0.02, 0.5, 0.98])
    unit = high - low or np.ptp(channels) or 1.0
    channels = (channels - middle) / unit
    pictures, seen = [lay_out(operator, row)[0] for row in channels], operator.pixels_read()
    chance = np.array([find_spikes(picture, seen, learned=prior.learned) for picture in pictures])
    hit = seen & (chance > 0.01).any(axis=0)
    pixels, spikes = np.flatnonzero(hit), np.zeros_like(channels)
    if not pixels.size:
        return spikes

    expected = [
        predict(picture, seen & (own < 0.5), pixels, learned=prior.learned)[0]
        for picture, own in zip(pictures, chance, strict=True)
    ]
    surprise, chance = channels[:, hit[seen]] - expected, chance[:, hit]
    # What a forecast misses in the sound channels of a pixel, it mostly misses in the spoiled one.
    shared = ((1 - chance) * surprise).sum(axis=0) / ((1 - chance).sum(axis=0) + 0.5)
    spikes[:, hit[seen]] = unit * chance * (surprise - shared * (len(channels) > 1))
    return spikes
