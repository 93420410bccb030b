"""Thin lines of the scene, whose pixels each look like a spike but together do not."""

import math

import numpy as np

from shm_cli.numerics.arrays import Array

SHORTEST = 5


def on_lines(heights: Array) -> Array:
    """Mark the chains of touching spikes of like height that are too long to be chance.

    `heights` is signed, and 0 where no spike was found.
    """
    marked = np.zeros(heights.shape, dtype=bool)
    padded = np.pad(heights, 8).ravel()
    pixels, row = np.flatnonzero(padded), heights.shape[1] + 16
    if len(pixels) < SHORTEST:
        return marked

    def linked(step: int) -> Array:
        return np.abs(padded[pixels + step] - padded[pixels]) < 0.25 * np.abs(padded[pixels])

    # Spikes far apart are alike only by chance, which tells how fast chance chains die out.
    far_steps = (5 * row + 2, 3 * row - 7, 7 * row - 4, 2 * row + 5)
    links_by_chance = 8 * np.mean([linked(step) for step in far_steps])
    if links_by_chance > 0.6:
        return marked
    length = max(SHORTEST, 1 + math.log(1e-3) / math.log(links_by_chance + 1e-9))

    from scipy.sparse import coo_array, csgraph

    pairs = [(np.flatnonzero(linked(step)), step) for step in (1, row - 1, row, row + 1)]
    starts = np.concatenate([some for some, _ in pairs])
    ends = np.searchsorted(pixels, np.concatenate([pixels[some] + step for some, step in pairs]))
    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(len(pixels),) * 2)
    _, chains = csgraph.connected_components(graph, directed=False)
    # Chance makes clumps far more often than chains that go somewhere.
    reach = np.zeros(chains.max() + 1)
    for place in np.divmod(pixels, row):
        first, last = np.full_like(reach, np.inf), np.zeros_like(reach)
        np.minimum.at(first, chains, place)
        np.maximum.at(last, chains, place)
        reach = np.maximum(reach, last - first + 1)
    marked[heights != 0] = reach[chains] >= length
    return marked
