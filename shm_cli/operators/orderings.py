"""The sequences in which single-pixel cameras play Hadamard patterns.

A pattern is known by its natural number: its row in Sylvester's matrix, with its pixels row by
row. On a grid W wide, pattern r·W + c is row r of the small matrix down times row c across.
"""

import numpy as np

from shm_cli.core.errors import UsageError
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators import ORDERINGS


def pattern_grid(shape: Shape) -> Shape:
    """The sides of the patterns that cover a picture: the next powers of two."""
    height, width = (1 << (int(side) - 1).bit_length() for side in shape)
    return height, width


def pattern_order(ordering: str, shape: Shape, order: str = "C") -> Array:
    """The natural numbers of all patterns, in the sequence that `ordering` plays them.

    With `order` F the instrument fills its patterns column by column, which transposes them.

    >>> pattern_order("sequency", (2, 4)).tolist()
    [0, 4, 6, 2, 3, 7, 5, 1]
    """
    height, width = pattern_grid(shape)
    if order == "F":
        across, down = np.divmod(pattern_order(ordering, (width, height)), height)
        return down * width + across
    rows = np.arange(height * width)
    if ordering == "natural":
        return rows
    if ordering == "sequency":
        return by_sign_changes(height * width)
    down, across = sign_changes(rows, shape)
    if ordering == "cake-cutting":
        return np.argsort((down + 1) * (across + 1), kind="stable")
    if ordering == "zigzag":
        return coarsest_first(rows, shape)
    raise UsageError(f"unknown ordering {ordering!r}; choose from {', '.join(ORDERINGS)}")


def table_order(ordering: str, shape: Shape) -> Array:
    """The natural number of each entry of a table Y = W X Wᵀ, with W natural or by sequency."""
    axis = np.arange if ordering == "natural" else by_sign_changes
    height, width = pattern_grid(shape)
    return axis(height)[:, None] * width + axis(width)


def coarsest_first(rows: Array, shape: Shape) -> Array:
    """The positions that sort `rows` by sign changes down plus across, ties as in JPEG's zigzag."""
    down, across = sign_changes(rows, shape)
    diagonal = down + across
    return np.lexsort((np.where(diagonal % 2, down, across), diagonal))


def sign_changes(rows: Array, shape: Shape) -> tuple[Array, Array]:
    """How often each pattern changes sign down a column, and across a row."""
    height, width = pattern_grid(shape)
    down, across = np.divmod(rows, width)
    return np.argsort(by_sign_changes(height))[down], np.argsort(by_sign_changes(width))[across]


def by_sign_changes(size: int) -> Array:
    """For each k, the row of Sylvester's matrix of `size` that changes sign k times."""
    rows = np.zeros(1, dtype=np.intp)
    while len(rows) < size:
        # Row 2r holds each entry of row r twice. Row 2r + 1 also flips within each such pair,
        # and so changes sign wherever row 2r does not.
        rows = np.concatenate([2 * rows, 2 * rows[::-1] + 1])
    return rows
