"""An orthonormal dictionary on the block DCT's tree, learned from the picture at hand.

It is a lapped transform. One rotation for each axis mixes the pixels on either side of the blocks'
borders, and another turns each block into 64 coefficients. So an atom spans 16×16 pixels.
"""

from copy import copy
from itertools import product
from typing import Self

import numpy as np

from shm_cli.bases.dct import BLOCK, BlockDct
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.numerics.filters import cosines

_HALF = BLOCK // 2
_COSINES = np.kron(cosines(BLOCK), cosines(BLOCK))
_STEPS = 20
_THRESHOLD = 2.0  # In noise levels.
_RIDGE = 0.3  # The atoms' pull toward the DCT, in noise variances for each block.
_MOST_PIXELS = 1 << 18


class Learned(BlockDct):
    """It starts as the block DCT.

    Attributes:
        laps: For each axis, what rotates the differences of the 4 pairs of pixels about a border.
        rotation: One row for each frequency of a block. The first stays the block's mean.
    """

    learns = True

    def __init__(self, shape: Shape) -> None:
        super().__init__(shape)
        self.laps, self.rotation = [np.eye(_HALF)] * 2, _COSINES

    def adapted(self, noisy: Array, level: float) -> Self:
        """Shrink the coefficients, and turn each rotation in turn toward the outcome."""
        new, pieces = copy(self), _pieces(noisy)
        for _ in range(_STEPS if pieces.size else 0):
            lapped = _as_rows(new._lap(pieces.copy()))
            coefficients = lapped @ new.rotation.T
            squares = coefficients[:, 1:] ** 2
            coefficients[:, 1:] *= squares / (squares + (_THRESHOLD * level) ** 2)
            ridge = _RIDGE * level**2 * len(lapped) * np.eye(BLOCK**2 - 1)
            turn = _procrustes(coefficients[:, 1:].T @ lapped @ _COSINES[1:].T + ridge)
            new.rotation = np.vstack([_COSINES[0], turn @ _COSINES[1:]])
            wanted = new._lap(_from_rows(coefficients @ new.rotation, pieces.shape), back=True)
            new.laps = [
                lap @ _procrustes(_differences(wanted, axis).T @ _differences(pieces, axis))
                for lap, axis in zip(new.laps, (-2, -1), strict=True)
            ]
        return new

    def atoms(self) -> Array:
        """The 64 atoms of one block. From number 4 on, atom k is a child of atom k // 4."""
        around = Learned((3 * BLOCK, 3 * BLOCK))
        around.laps, around.rotation = self.laps, self.rotation
        bands = np.split(np.arange(around.size), np.cumsum(around.band_sizes)[:-1])
        middle = np.concatenate([band.reshape(9, -1)[4] for band in bands])
        return around.synthesise(np.eye(around.size)[middle])[:, _HALF:-_HALF, _HALF:-_HALF]

    def _transform(self, canvas: Array) -> Array:
        rotation = self.rotation.astype(canvas.dtype)
        return _from_rows(_as_rows(self._lap(canvas)) @ rotation.T, canvas.shape)

    def _invert(self, pyramid: Array) -> Array:
        rotation = self.rotation.astype(pyramid.dtype)
        return self._lap(_from_rows(_as_rows(pyramid) @ rotation, pyramid.shape), back=True)

    def _lap(self, canvas: Array, back: bool = False) -> Array:
        """In place. The pairs' sums stay, so a flat picture does."""
        for lap, axis in zip(self.laps, (-2, -1), strict=True):
            before, after = _about_borders(canvas, axis)
            change = (after - before) @ ((lap if back else lap.T) - np.eye(_HALF)) / 2
            before -= change
            after += change
        return canvas


def _about_borders(canvas: Array, axis: int) -> tuple[Array, Array]:
    """Views of the 4 pixels before and after each inner border, the nearest first."""
    along = np.moveaxis(canvas, axis, -1)
    blocks = along.reshape(*along.shape[:-1], -1, BLOCK, copy=False)
    return blocks[..., :-1, : _HALF - 1 : -1], blocks[..., 1:, :_HALF]


def _differences(canvas: Array, axis: int) -> Array:
    before, after = _about_borders(canvas, axis)
    return (after - before).reshape(-1, _HALF)


def _as_rows(canvas: Array) -> Array:
    blocks = canvas.reshape(-1, BLOCK, canvas.shape[-1] // BLOCK, BLOCK)
    return blocks.swapaxes(1, 2).reshape(-1, BLOCK**2)


def _from_rows(rows: Array, shape: tuple[int, ...]) -> Array:
    return rows.reshape(-1, shape[-1] // BLOCK, BLOCK, BLOCK).swapaxes(1, 2).reshape(shape)


def _pieces(picture: Array) -> Array:
    """The picture's middle on many grids of blocks. One grid alone has too few to learn from."""
    sides = [min(side - BLOCK, 512) // BLOCK * BLOCK for side in picture.shape]
    if min(sides) < 2 * BLOCK:
        return np.empty(0)
    top, left = (np.subtract(picture.shape, sides) - BLOCK) // 2
    offsets = [(top + k, left + (3 * k + j) % BLOCK) for j, k in product((0, 4), range(BLOCK))]
    offsets = offsets[: _MOST_PIXELS // (sides[0] * sides[1])]
    return np.array([picture[y : y + sides[0], x : x + sides[1]] for y, x in offsets])


def _procrustes(correlation: Array) -> Array:
    """The orthogonal matrix that is nearest to it."""
    left, _, right = np.linalg.svd(correlation)
    return left @ right
