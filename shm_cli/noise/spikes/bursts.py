"""Spikes of several pixels: cosmic-ray tracks and gamma spots.

Their pixels vouch for each other, so no forecast gives them away. What does is that a particle
does not pass through the optics: it leaves a mark that is bright, sharp and ragged, where a star
is round and a line of the scene is even.
"""

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import dilate

PEAK, RIM = 5.0, 2.5  # In units of the local roughness.
SHARP = 0.4  # The share of a star's peak that its neighbours hold when it is 1.75 pixels wide.
TOWERING = 3.0  # A track's height, in ranges of the scene.
LARGEST_SPOT, LONGEST_SPOT, SHORTEST_TRACK = 60, 18, 8  # In pixels.


def find_bursts(picture: Array, impulses: Array) -> Array:
    """Mark the bursts in a picture from which the single `impulses`, signed, were taken."""
    marked = np.zeros(picture.shape, dtype=bool)
    low, high = np.quantile(picture, [0.05, 0.95])
    towering = high + TOWERING * (high - low)
    irradiated = np.sum(impulses > 0) > 10 * np.sum(impulses < 0) + 10
    if min(picture.shape) < 16 or not (irradiated or picture.max() > towering):
        return marked

    from scipy import ndimage

    excess = picture - ndimage.median_filter(picture, 7)
    cells = np.pad(np.abs(excess), [(0, -side % 8) for side in picture.shape], mode="symmetric")
    cells = np.median(cells.reshape(len(cells) // 8, 8, -1, 8), axis=(1, 3))
    roughness = 1.48 * ndimage.uniform_filter(cells, 3).repeat(8, axis=0).repeat(8, axis=1)
    height = excess / (roughness[: len(picture), : picture.shape[1]] + 1e-4 * (high - low) + 1e-12)
    # A scene with fine detail of its own has dark specks as well as bright ones.
    irradiated &= np.sum(height < -PEAK) < 0.2 * np.sum(height > PEAK)

    labels, _ = ndimage.label(height > RIM, np.ones((3, 3)))
    boxes = ndimage.find_objects(labels)
    spots: dict[bool, list[int]] = {True: [], False: []}  # By whether they look like a particle's.
    for label in np.unique(labels[height > PEAK]):
        box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in boxes[label - 1])
        inside = labels[box] == label
        mark = excess[box] * inside
        noise = mark.max() / height[box][inside].max()
        if picture[box][inside].max() > towering and _is_sharp(mark) and _is_track(mark, noise):
            marked[box] |= dilate(mark > 0.05 * mark.max())
        elif irradiated and inside.sum() <= LARGEST_SPOT and max(mark.shape) <= LONGEST_SPOT:
            spots[_is_sharp(mark) and _is_pointed(mark)].append(label)
    # Under heavy radiation some spots come out soft. They are taken for stars unless the sharp
    # ones far outnumber them.
    if np.mean(impulses > 0) > 0.01 and len(spots[True]) > max(3 * len(spots[False]), 20):
        spots[True] += spots[False]
    return marked | np.isin(labels, spots[True])


def _is_sharp(mark: Array) -> bool:
    """Whether it falls off faster than optics allow, wherever in a pixel its centre lies."""
    row, column = np.unravel_index(mark.argmax(), mark.shape)
    around = np.pad(mark, 1, mode="reflect")[row : row + 3, column : column + 3]
    flanks = min(around[0, 1] * around[2, 1], around[1, 0] * around[1, 2])
    return bool(flanks < (SHARP * mark.max()) ** 2)


def _is_pointed(mark: Array) -> bool:
    """A speck or dash of the scene has a flat top."""
    return bool(np.sum(mark > 0.85 * mark.max()) < 3)


def _is_track(mark: Array, noise: float) -> bool:
    """Whether it is long, thin and straight, and its charge jumps from step to step."""
    core = mark > 0.1 * mark.max()
    if core.any(axis=0).sum() > core.any(axis=1).sum():
        mark, core = mark.T, core.T
    steps = mark[core.any(axis=1)]
    if len(steps) < SHORTEST_TRACK or core.sum() > 4 * len(steps):
        return False
    along, across = np.arange(len(steps)), steps @ np.arange(steps.shape[1]) / steps.sum(axis=1)
    if np.std(across - np.polyval(np.polyfit(along, across, 1), along)) > 0.5:
        return False
    return all(
        np.median(np.abs(np.diff(charge))) > 0.06 * np.median(charge) + 4 * noise
        for charge in (steps.sum(axis=1), steps.max(axis=1))
    )
