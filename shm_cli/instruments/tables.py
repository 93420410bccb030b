"""Hadamard readings stored as a table Y = W X Wᵀ, which may be measured only in a corner."""

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.variables import Dimensions
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.orderings import coarsest_first, pattern_grid, table_order


def is_table(sides: Dimensions, setup: Setup) -> bool:
    """Whether an array is such a table, grey or in colour, and not several series of readings."""
    if setup.pairs or setup.indices or setup.ordering == "scrambled":
        return False
    if len(sides) < 2 or sides[2:] not in ((), (3,)) or min(sides[:2]) < 4:
        return False
    if setup.shape is None:
        return max(sides[:2]) <= 4 * min(sides[:2])
    return max(sides[:2]) <= max(pattern_grid(setup.shape)) or sides[0] == sides[1]


def read_table(
    table: Array, source: str, setup: Setup, notes: list[str]
) -> tuple[Shape, Array, Array]:
    """The picture's shape, and the measured patterns with their readings, coarsest first."""
    table = np.atleast_3d(table.swapaxes(0, 1) if setup.order == "F" else table)
    height, width = table.shape[:2]
    shape = setup.shape or pattern_grid((height, width))
    ordering = "natural" if setup.ordering == "natural" else "sequency"
    if ordering != setup.ordering:
        notes.append(f"{source} is a table, and was taken to be in sequency order along each axis")
    rows = table_order(ordering, shape)[:height, :width]
    if rows.shape != (height, width):
        raise InputError(
            f"{source} is a table of {height}×{width} readings, "
            f"but a {shape[0]}×{shape[1]} picture has only {rows.size} of them"
        )
    # In a natural table the coarse patterns are no corner, until it is sorted by sequency.
    by_sequency = np.argsort(table_order("sequency", shape).ravel())[rows]
    down, across = np.argsort(by_sequency[:, 0]), np.argsort(by_sequency[0])
    table, rows = table[down][:, across], rows[down][:, across]
    measured = ~unmeasured(table["value"], notes)
    rows, readings = rows[measured], table[measured]
    order = coarsest_first(rows, shape)
    return shape, rows[order], readings[None, order]


def unmeasured(values: Array, notes: list[str]) -> Array:
    """Where the scan had ended: nothing but 0 or NaN follows. The last axis holds the series."""
    reached: Array = np.count_nonzero(np.nan_to_num(values), axis=-1) > 0
    for axis in range(reached.ndim):
        reached = np.flip(np.logical_or.accumulate(np.flip(reached, axis), axis), axis)
    count = int(reached.sum())
    # A few last readings may be 0 by chance, and all of them are in the dark.
    if not 0 < count <= reached.size * 15 / 16:
        return np.zeros_like(reached)
    notes.append(f"only {count} of {reached.size} readings were taken as measured; the rest are 0")
    return ~reached
