"""Find a picture's spikes, and let predictions stand in for them and for missing pixels."""

from typing import NamedTuple

import numpy as np

from shm_cli.noise.spikes import fill, find_spikes, predict
from shm_cli.numerics.arrays import Array

LARGE = 2**22
SAMPLE = 2000  # The pixels from which the channels' covariance is taken.


class Repaired(NamedTuple):
    """One channel.

    Attributes:
        trust: Each pixel's chance of being the scene plus noise; 0 where it is missing.
        spread: The variance of each prediction.
        hits: The flat indices of the spikes.
    """

    plane: Array
    trust: Array
    spread: Array | float
    hits: Array


def repair(
    planes: Array, spikes: bool, learned: bool, levels: Array | None, outright: bool
) -> list[Repaired]:
    """Repair `planes` in place. They are float32, with channels first and NaN where missing.

    Spikes are sought in each channel apart, since mixing would smear them over all. Unless
    `outright`, a pixel that may be a spike is replaced in part.
    """
    channels = []
    for number, plane in enumerate(planes):
        seen, chance = np.isfinite(plane), np.zeros((), np.float32)
        plane[~seen] = 0
        if spikes:
            level = None if levels is None else levels[number % len(levels)]
            chance = find_spikes(plane, seen, level=level, learned=learned)
        hits = np.flatnonzero(chance > 0.5)
        if seen.all() and not chance.any():
            channels.append(_sound(plane, hits))
            continue
        trust = seen - chance
        if outright:
            trust = np.round(trust)
        plane[...], width = fill(plane, trust, learned=learned)
        channels.append(Repaired(plane, trust, np.square(width, out=width), hits))
    if len(channels) > 1 and any(np.ndim(each.spread) for each in channels):
        _learn_from_other_channels(channels, learned)
    return [each if _stand_ins_matter(each) else _sound(each.plane, each.hits) for each in channels]


def _sound(plane: Array, hits: Array) -> Repaired:
    return Repaired(plane, np.broadcast_to(np.float32(1), plane.shape), 0.0, hits)


def _stand_ins_matter(channel: Repaired) -> bool:
    """In a large picture, a few spikes are not worth the memory that tells them from the rest."""
    if channel.plane.size <= LARGE or not np.ndim(channel.spread):
        return True
    replaced = int(np.count_nonzero(channel.trust < 0.5))
    return replaced > min(len(channel.hits), 1e-3 * channel.plane.size)


def _learn_from_other_channels(channels: list[Repaired], learned: bool) -> None:
    """What a prediction misses in a pixel's sound channels, it may miss in the spoilt one too."""
    sound = np.array([each.trust > 0.5 for each in channels])
    whole = sound.all(axis=0)
    pixels, sample = np.flatnonzero(sound.any(axis=0) & ~whole), np.flatnonzero(whole)
    if not pixels.size or sample.size < 30 * len(channels):
        return
    sample = np.random.default_rng(0).choice(sample, min(SAMPLE, sample.size), replace=False)
    both = np.concatenate([sample, pixels])
    surprise = np.array(
        [
            each.plane.flat[both] - predict(each.plane, known, both, learned=learned)[0]
            for each, known in zip(channels, sound, strict=True)
        ]
    )
    covariance = np.cov(surprise[:, : sample.size])
    spoilt = ~sound.reshape(len(sound), -1)[:, pixels].T
    # The Gaussian conditional mean, in which a spoilt channel is a reading with endless noise.
    doubt = (0.05 + 1e6 * spoilt[:, None]) * np.diag(np.diag(covariance) + 1e-30)
    shared = covariance @ np.linalg.solve(covariance + doubt, surprise.T[sample.size :, :, None])
    for each, correction in zip(channels, (shared[..., 0] * spoilt).T, strict=True):
        each.plane.flat[pixels] += (1 - each.trust.flat[pixels]) * correction
