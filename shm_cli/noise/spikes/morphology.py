"""The judge of shapes that needs no weights.

A particle does not pass through the optics. So a hit is narrower than anything in the scene can
be, as in van Dokkum's Laplacian test, and it is taller than the scene's own contrast around it.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_cli.noise.spikes.medians import highest, shifts
from shm_cli.noise.spikes.relief import Relief
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import dilate

RIM, HALO, PEAK, TOWERING = 3.0, 4.5, 6.0, 40.0  # In units of the noise.
FLANKS = 0.15  # As a share of the peak. A star that is 2 pixels wide keeps 0.25.
SHORTEST_LINE = 16
CERTAIN = 20.0


def log_odds(relief: Relief) -> Array:
    """CERTAIN at the hits, and elsewhere 0 for no opinion."""
    odds = np.zeros(relief.values.shape, np.float32)
    if not np.any(np.abs(relief.heights()) > PEAK):
        return odds
    contrast = highest(relief.near, 3) + highest(-relief.near, 3)
    relief = replace(relief, noise=highest(relief.noise, 2))  # The level may rise abruptly.
    beyond = np.abs(relief.values - 0.5) > 0.75
    line = thin_lines(relief)
    for sign in (1, -1):
        height, rise = sign * relief.heights(), sign * (relief.values - relief.far)
        raised = relief.seen & (height > RIM)
        tall = (height > PEAK) & (rise > 2 * contrast + 0.25)
        # A wire or a glint can be as sharp, but has company, and stays within the scene's range.
        tall &= beyond | alone(raised)
        hit = raised & tall & _narrow(rise, relief.noise) & ~line
        for _ in range(2):
            hit |= dilate(hit) & raised & (height > HALO) & ~line
        odds[hit] = CERTAIN
    return odds


def follow(hit: Array, relief: Relief) -> Array:
    """The bright hits, carried on along their tracks as far as those are too narrow for optics."""
    rise = relief.values - relief.far
    tall = relief.seen & (relief.heights() > PEAK)
    track, found = tall & _narrow(rise, relief.noise), hit & tall
    while (more := dilate(found) & track & ~found).any():
        found |= more
    return found


def thin_lines(relief: Relief, shortest: int = SHORTEST_LINE) -> Array:
    """The pixels of long lines, bright or dark, that are not tall enough to be a particle's."""
    heights, rises = relief.heights(), relief.values - relief.far
    modest = relief.seen & ((np.abs(heights) < TOWERING) | (np.abs(rises) < 1))
    bright, dark = (_on_paths(modest & (sign * heights > RIM), shortest) for sign in (1, -1))
    lines = bright | dark
    if lines.any():  # A spike on a line differs from all its neighbours.
        around = np.array([shifts(row, 1, 1) for row in shifts(relief.values, 0, 1)])
        others = np.delete(around.reshape(9, *lines.shape), 4, axis=0)
        lines &= np.abs(others - relief.values).min(axis=0) < PEAK * relief.noise
    return lines


def _narrow(rise: Array, noise: Array) -> Array:
    """Whether two low pixels enclose this one, alone or with one neighbour."""
    sums = []
    for axis in (0, 1):
        second_before, before, _, after, second_after = shifts(rise, axis, 2)
        sums += [before + after, second_before + after, before + second_after]
    return np.min(sums, axis=0) / 2 + 1.3 * noise < FLANKS * rise


def _on_paths(marked: Array, shortest: int) -> Array:
    """A path opening: the marked pixels on a path that runs `shortest` rows or columns on."""
    whole = marked | _gaps(marked)
    lengths = [
        _path_lengths(view) + _path_lengths(view[::-1])[::-1] - 1 for view in (whole, whole.T)
    ]
    return marked & (np.maximum(lengths[0], lengths[1].T) >= shortest)


def _gaps(marked: Array) -> Array:
    """The pixels with two marked ones in line on either side, as where a spike breaks a line."""
    around = sliding_window_view(np.pad(marked, 2, mode="reflect"), marked.shape)
    steps = np.array([-2, -1, 1, 2])
    directions = ((0, 1), (1, 0), (1, 1), (1, -1))
    return np.any([around[2 + y * steps, 2 + x * steps].all(axis=0) for y, x in directions], axis=0)


def _path_lengths(marked: Array) -> Array:
    """Of the longest path down to each pixel, moving at most one column a row."""
    lengths = np.zeros((len(marked) + 1, marked.shape[1] + 2), np.int16)
    for above, here, row in zip(lengths, lengths[1:], marked, strict=False):
        here[1:-1] = row * (1 + np.maximum(np.maximum(above[:-2], above[2:]), above[1:-1]))
    return lengths[1:, 1:-1]


def alone(marked: Array) -> Array:
    """The marked pixels that touch no other."""
    counts = marked.astype(np.uint8)
    for axis in (0, 1):
        counts = np.sum(shifts(counts, axis, 1), axis=0, dtype=np.uint8)
    return marked & (counts == 1)
