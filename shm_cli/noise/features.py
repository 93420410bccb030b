"""Patch statistics as the noise network takes them: free of the data's gain and offset."""

from typing import NamedTuple

import numpy as np

from shm_cli.noise.patches import Patches
from shm_cli.numerics.arrays import Array


class Features(NamedTuple):
    """The network's inputs, one patch a row.

    Attributes:
        energy: The log of each band's energy.
        traits: The patch's other statistics.
        place: Where its brightness lies among the others', from 0 to 1.
    """

    energy: Array
    traits: Array
    place: Array


def features(patches: Patches) -> tuple[Features, float]:
    """The features, and the variance that they are relative to."""
    unit = (
        float(np.median(np.quantile(patches.energy, 0.25, axis=0)) + 1e-9 * patches.energy.mean())
        + 1e-30
    )
    above_darkest = patches.brightness - patches.brightness.min()
    rank = above_darkest.argsort().argsort() / max(len(above_darkest) - 1, 1)
    share = above_darkest / (above_darkest.max() + 1e-30)
    sibling = np.zeros((5, len(rank)))
    if patches.sibling is not None:
        sibling[:3] = 0.5 * np.log(patches.sibling[:, :3].T / unit + 1e-4).clip(max=10)
        sibling[3:] = 3 * patches.sibling[:, 3], np.ones(len(rank))
    traits = [
        *(2 * patches.unevenness.T),
        *patches.peakedness.T,
        *sibling,
        3 * np.sqrt(patches.at_floor),
        10 * patches.filled,
        np.log1p(above_darkest / np.sqrt(unit)),
        2 * rank,
        2 * share,
        np.full_like(rank, 3 / np.sqrt(min(patches.independent, 120))),
    ]
    parts = np.log(patches.energy / unit + 1e-6), np.stack(traits, axis=1), (rank + share) / 2
    return Features(*(part.astype(np.float32) for part in parts)), unit
