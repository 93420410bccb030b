"""The learned judge of shapes. `training/train_spikes.py` defines the network."""

from itertools import product
from pathlib import Path

import numpy as np

from shm_cli.noise.spikes.relief import FEATURES, Relief
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.networks import load_network

WEIGHTS = Path(__file__).parent / "detector.onnx"
CELL, REACH = 24, 16  # The network judges a cell from the pixels within its reach.
UNSUSPECTED = -8.0  # The log odds where it need not look.
STRIKING, FAINT = 6.5, 4.5  # In units of the noise.


def log_odds(relief: Relief) -> Array:
    """Of each pixel's being a hit.

    The network looks around the striking candidates first, and around the faint ones only if it
    has found a hit. So it hardly runs on a picture that has none.
    """
    odds = np.full(relief.values.shape, UNSUSPECTED, np.float32)
    heights, rises = relief.heights(), (relief.values - relief.far) / relief.noise
    marked = _candidates(heights, rises, STRIKING) & relief.seen & ~_escaped(relief)
    striking = _cells(_sharp(marked, relief))
    if _judge(striking, relief, odds) < odds.size and odds.max() > 0:
        _judge(_cells(_candidates(heights, rises, FAINT) & relief.seen) & ~striking, relief, odds)
    return odds


def _candidates(heights: Array, rises: Array, least: float) -> Array:
    """Pixels that stand out alone, or with a neighbour, or as part of something broad."""
    marked = (np.abs(heights) > least) | (np.abs(rises) > 1.6 * least)
    raised = heights > 0.75 * least
    above = raised[:-1] | np.roll(raised[:-1], 1, axis=1) | np.roll(raised[:-1], -1, axis=1)
    marked[1:] |= raised[1:] & above
    marked[:, 1:] |= raised[:, 1:] & raised[:, :-1]
    return marked


def _escaped(relief: Relief) -> Array:
    """Pixels that stand out only because their neighbours were clipped, and so show no noise."""
    values, near, usual = relief.values, relief.near, relief.usual_noise
    clipped = (near < values.min() + usual) | (near > values.max() - usual)
    return clipped & (np.abs(values - relief.far) < STRIKING * usual)


def _sharp(marked: Array, relief: Relief) -> Array:
    """The marked pixels whose Laplacian exceeds their height, as at a hit's peak or corner."""
    here = rows, columns = np.divmod(np.flatnonzero(marked), marked.shape[1])
    values = relief.values
    laplacian = sum(
        values[here] - values[(rows + y) % len(values), (columns + x) % values.shape[1]]
        for y, x in ((-1, 0), (1, 0), (0, -1), (0, 1))
    )
    marked[here] = np.abs(laplacian) > 1.2 * np.abs(values[here] - relief.far[here])
    return marked


def _cells(marked: Array) -> Array:
    """Which cells have a marked pixel in them, or within two pixels."""
    cells = np.zeros([-(-side // CELL) for side in marked.shape], dtype=bool)
    rows, columns = np.divmod(np.flatnonzero(marked), marked.shape[1])
    for y, x in product((-2, 2), repeat=2):
        row, column = (
            (rows + y).clip(0, len(marked) - 1),
            (columns + x).clip(0, marked.shape[1] - 1),
        )
        cells[row // CELL, column // CELL] = True
    return cells


def _judge(cells: Array, relief: Relief, odds: Array) -> int:
    """Write the `odds` of these cells, or of all if that is less work. Returns how many pixels."""
    if cells.sum() * (CELL + 2 * REACH) ** 2 > odds.size:
        odds[:] = _run(relief)
        return odds.size
    for row, column in CELL * np.argwhere(cells):
        top, left = max(row - REACH, 0), max(column - REACH, 0)
        window = _run(relief[top : row + CELL + REACH, left : column + CELL + REACH])
        cell = window[row - top :, column - left :][:CELL, :CELL]
        odds[row : row + CELL, column : column + CELL] = cell
    return int(cells.sum()) * CELL**2


def _run(relief: Relief) -> Array:
    rows, columns = relief.values.shape
    features = np.zeros((1, FEATURES, rows + -rows % 4, columns + -columns % 4), np.float32)
    features[0, :, :rows, :columns] = relief.features()
    (odds,) = load_network(WEIGHTS)(features=features)
    return odds[0, 0, :rows, :columns]
