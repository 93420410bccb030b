"""The Hadamard patterns that single-pixel cameras play."""

import numpy as np
from numpy.typing import ArrayLike

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.numerics.hadamard import transform
from shm_cli.operators import ORDERINGS
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import checked_count, checked_shape, require_order, spell
from shm_cli.operators.orderings import pattern_grid, pattern_order, sign_changes
from shm_cli.operators.scrambled import ScrambledHadamard


def Hadamard(
    shape: Shape,
    patterns: int | ArrayLike,
    ordering: str | None = None,
    *,
    order: str = "C",
    seed: int = 0,
    gain: float | None = None,
) -> Operator:
    """Walsh-Hadamard patterns, applied by a fast transform.

    Args:
        patterns: How many of the ordering's patterns were played, or their positions in it.
        ordering: "scrambled", the default for a number; "natural", the default for positions;
            "sequency", "cake-cutting" or "zigzag".
        order: "F" if the instrument fills its patterns column by column.
        seed: What picks the scrambled patterns.
        gain: The size of a pattern's entries. By default 1/√M, as in the command's simulations;
            an instrument's patterns of ±1 have the gain 1.

    >>> Hadamard((2, 2), 3, "natural", gain=1)([[1, 2], [3, 4]]).tolist()
    [10.0, -2.0, -4.0]
    """
    shape, counted = checked_shape(shape), np.ndim(patterns) == 0
    positions = np.arange(checked_count(patterns)) if counted else np.asarray(patterns)
    if positions.ndim != 1 or positions.dtype.kind not in "iu" or not positions.size:
        raise InputError("the patterns' positions must be one list of integers")
    require_order(order)
    ordering = ordering or ("scrambled" if counted else "natural")
    gain = len(positions) ** -0.5 if gain is None else gain
    if ordering == "scrambled":
        return ScrambledHadamard(shape, len(positions) if counted else positions, seed, gain)
    rows = pattern_order(ordering, shape, order)
    if positions.min() < 0 or positions.max() >= len(rows):
        raise InputError(f"a {spell(shape)} picture has {len(rows)} patterns, counted from 0")
    return OrderedHadamard(shape, rows[positions], gain)


class OrderedHadamard(Operator):
    """The patterns of ±`gain` whose natural numbers are `rows`; see `orderings`.

    A picture whose sides are no powers of two fills the top left of the next larger patterns.
    """

    def __init__(self, shape: Shape, rows: Array, gain: float = 1.0) -> None:
        self.picture_shape, self.gain = shape, gain
        self.rows = np.asarray(rows, dtype=np.intp)
        self.count = len(self.rows)
        self._grid = pattern_grid(shape)
        size = self._grid[0] * self._grid[1]
        if not self.count or self.rows.min() < 0 or self.rows.max() >= size:
            raise InputError(f"the patterns of a {spell(shape)} picture run from 0 to {size - 1}")
        if size == self.pixels and np.bincount(self.rows).max() == 1:
            self.row_energy = size * gain**2

    def _forward(self, picture: Array) -> Array:
        values = np.zeros(self._grid, picture.dtype)
        values[: self.picture_shape[0], : self.picture_shape[1]] = picture
        transform(values.reshape(-1))
        return values.take(self.rows) * self.gain

    def _adjoint(self, readings: Array) -> Array:
        values = np.zeros(self._grid, readings.dtype)
        np.add.at(values.reshape(-1), self.rows, readings * self.gain)
        transform(values.reshape(-1))
        return values[: self.picture_shape[0], : self.picture_shape[1]]

    def fineness(self) -> Array:
        down, across = sign_changes(self.rows, self.picture_shape)
        return np.log((down + 1) * (across + 1))

    def reorderings(self) -> dict[str, Operator]:
        shape, others = self.picture_shape, dict[str, Operator]()
        for name in ORDERINGS:
            if name != "scrambled":
                rows = pattern_order(name, shape)[: self.count]
                if len(rows) == self.count and not np.array_equal(rows, self.rows):
                    others[f"--ordering {name}"] = OrderedHadamard(shape, rows)
        return others
