"""What every basis offers: a transform, and one order of coefficients that spells out the tree."""

from abc import ABC, abstractmethod

import numpy as np

from shm_cli.core.method import Method
from shm_cli.numerics.arrays import Array, Shape

ORIENTATIONS = 3
CHILDREN = 4


class Basis(ABC):
    """An orthonormal transform T of a canvas whose top left corner is the picture.

    The canvas is the picture grown to a multiple of 2**levels on each side. `synthesise` crops and
    `analyse` pads with zeros, so each is the other's adjoint and `synthesise(analyse(f))` is f at
    any size. Where nothing was added, each is also the other's inverse.

    A vector holds the scaling coefficients, then each level from the coarsest, orientation by
    orientation. Siblings are adjacent, and in the order of their parents.

    Attributes:
        size: The number of coefficients.
        scaling: The number of scaling coefficients, which have no tree.
    """

    def __init__(self, shape: Shape, levels: int) -> None:
        self.shape = shape
        self.levels = levels
        rows, columns = (-(-side // 2**levels) for side in shape)
        self.canvas = (rows * 2**levels, columns * 2**levels)
        self.scaling = rows * columns
        self.size = self.scaling * CHILDREN**levels
        self._order = _tree_order((rows, columns), levels)

    @classmethod
    @abstractmethod
    def of(cls, shape: Shape, method: Method) -> "Basis":
        """The basis for pictures of `shape`, with those of `method`'s settings that it has."""

    @property
    def band_sizes(self) -> Array:
        """The length of each run of coefficients that share a level and an orientation."""
        details = self.scaling * CHILDREN ** np.arange(self.levels)
        return np.concatenate([[self.scaling], np.repeat(details, ORIENTATIONS)])

    @property
    def band(self) -> Array:
        """Each coefficient's band; 0 for the scaling coefficients."""
        return np.repeat(np.arange(len(self.band_sizes)), self.band_sizes)

    @property
    def level(self) -> Array:
        """Each coefficient's level; 0 for the scaling coefficients and 1 for the roots."""
        return -(-self.band // ORIENTATIONS)

    @property
    def parent(self) -> Array:
        """The index of each coefficient's parent; -1 for the scaling coefficients and the roots."""
        orphans = (1 + ORIENTATIONS) * self.scaling
        below = self.scaling + np.arange(self.size - orphans) // CHILDREN
        return np.concatenate([np.full(orphans, -1), below])

    def analyse(self, pictures: Array) -> Array:
        """Tᵀ f, for one picture or a stack: (..., height, width) to (..., size)."""
        stack = pictures.shape[:-2]
        canvas = np.zeros((*stack, *self.canvas), np.result_type(pictures, np.float32))
        canvas[..., : self.shape[0], : self.shape[1]] = pictures
        return np.take(self._transform(canvas).reshape(*stack, self.size), self._order, axis=-1)

    def synthesise(self, coefficients: Array) -> Array:
        """T x, for one vector or a stack: (..., size) to (..., height, width)."""
        pyramid = np.empty(coefficients.shape, np.result_type(coefficients, np.float32))
        pyramid[..., self._order] = coefficients
        canvas = self._invert(pyramid.reshape(*coefficients.shape[:-1], *self.canvas))
        return canvas[..., : self.shape[0], : self.shape[1]]

    @abstractmethod
    def _transform(self, canvas: Array) -> Array:
        """Transform the last two axes, and maybe overwrite them.

        The result is in Mallat's layout, unless the subclass has adapted `_order` to another.
        """

    @abstractmethod
    def _invert(self, pyramid: Array) -> Array:
        """The inverse of `_transform`. May overwrite its argument."""


def _tree_order(top: Shape, levels: int) -> Array:
    """Where each coefficient of a vector lies in the flattened pyramid.

    In Mallat's layout the children of (r, c) are the 2×2 square at (2r, 2c).
    """
    width = top[1] * 2**levels
    rows, columns = np.indices(top).reshape(2, -1)
    scaling = rows * width + columns
    below, beside = top[0] * width, top[1]
    order = [scaling, np.concatenate([scaling + beside, scaling + below, scaling + below + beside])]
    for _ in range(levels - 1):
        order.append((2 * order[-1][:, None] + [0, 1, width, width + 1]).ravel())
    return np.concatenate(order)
