"""What every basis offers: a transform, and one order of coefficients that spells out the tree."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Self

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

    With several shifts it is a tight frame. Each band then holds the coefficients of every shift
    in turn, and `synthesise` gives the mean of their pictures.

    Attributes:
        size: The number of coefficients.
        scaling: The number of scaling coefficients, which have no tree.
        shifts: By how many rows and columns the canvas is rolled before each transform.
        learns: Whether `adapted` changes it.
    """

    learns = False

    def __init__(self, shape: Shape, levels: int, delay: int = 0) -> None:
        """`delay` is how far the lowpass filter moves a picture, in pixels."""
        self.shape = shape
        self.levels = levels
        rows, columns = (-(-side // 2**levels) for side in shape)
        self.canvas = (rows * 2**levels, columns * 2**levels)
        self.scaling = rows * columns
        self.size = self.scaling * CHILDREN**levels
        self.shifts: Sequence[Shape] = [(0, 0)]
        self._order = _tree_order((rows, columns), levels, delay)

    @classmethod
    @abstractmethod
    def of(cls, shape: Shape, method: Method) -> "Basis":
        """The basis for pictures of `shape`, with those of `method`'s settings that it has."""

    def adapted(self, noisy: Array, level: float) -> Self:
        """A basis that better suits the picture which `noisy` shows under noise of `level`."""
        return self

    def atoms(self) -> Array | None:
        """What it has learned, as small pictures."""
        return None

    def shifted(self, shifts: Sequence[Shape]) -> Self:
        """This basis, which has one shift, at each of these instead."""
        frame, starts = copy(self), self.size * np.arange(len(shifts))[:, None]
        bands = np.split(self._order, np.cumsum(self.band_sizes)[:-1])
        frame._order = np.concatenate([(starts + band).ravel() for band in bands])
        frame.shifts = shifts
        frame.scaling, frame.size = len(shifts) * self.scaling, len(shifts) * self.size
        return frame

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
        return self.analyse_each(pictures[..., None, :, :])

    def synthesise(self, coefficients: Array) -> Array:
        """T x, for one vector or a stack: (..., size) to (..., height, width)."""
        return self.synthesise_each(coefficients).mean(axis=-3)

    def analyse_each(self, pictures: Array) -> Array:
        """With a picture of its own for each shift: (..., shifts, height, width) to (..., size)."""
        stack, dtype = pictures.shape[:-3], np.result_type(pictures, np.float32)
        canvas = np.zeros((*stack, len(self.shifts), *self.canvas), dtype)
        canvas[..., : self.shape[0], : self.shape[1]] = pictures
        pyramid = self._transform(self._roll(canvas, 1))
        return np.take(pyramid.reshape(*stack, self.size), self._order, axis=-1)

    def synthesise_each(self, coefficients: Array) -> Array:
        """The adjoint of `analyse_each`."""
        pyramid = np.empty(coefficients.shape, np.result_type(coefficients, np.float32))
        pyramid[..., self._order] = coefficients
        canvas = self._invert(pyramid.reshape(*coefficients.shape[:-1], -1, *self.canvas))
        return self._roll(canvas, -1)[..., : self.shape[0], : self.shape[1]]

    def _roll(self, canvases: Array, sign: int) -> Array:
        for canvas, shift in zip(np.moveaxis(canvases, -3, 0), self.shifts, strict=True):
            if any(shift):
                canvas[...] = np.roll(canvas, (sign * shift[0], sign * shift[1]), (-2, -1))
        return canvases

    @abstractmethod
    def _transform(self, canvas: Array) -> Array:
        """Transform the last two axes, and maybe overwrite them.

        The result is in Mallat's layout, unless the subclass has adapted `_order` to another.
        """

    @abstractmethod
    def _invert(self, pyramid: Array) -> Array:
        """The inverse of `_transform`. May overwrite its argument."""


def spread_shifts(count: int) -> list[Shape]:
    """Shifts from (0, 0) on, of which any first few cover the phases of every level evenly.

    The first 4 differ modulo 2, the first 16 modulo 4, and so on. Each digit of a shift's number
    in base 4 moves its own level, and stirs the coarser ones.
    """
    steps = np.array([[0, 0], [3, 5], [6, 3], [9, 6]])
    digits = (np.base_repr(number, 4)[::-1] for number in range(count))
    shifts = (sum(steps[int(digit)] << n for n, digit in enumerate(each)) for each in digits)
    return [tuple(np.asarray(shift).tolist()) for shift in shifts]


def _tree_order(top: Shape, levels: int, delay: int) -> Array:
    """Where each coefficient of a vector lies in the flattened pyramid.

    In Mallat's layout the children of (r, c) are the 2×2 square at (2r, 2c). Along the axis on
    which a band is smooth, the square is moved by the `delay`, so that it lies under its parent.
    """
    width, sides = top[1] * 2**levels, np.reshape(top, (2, 1, 1))
    # The axes of these are (row or column, orientation, node).
    places = np.indices(top).reshape(2, 1, -1)
    highpass = np.array([[0, 1, 1], [1, 0, 1]])[..., None]
    square = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[:, None, None]
    order = [places]
    for _ in range(levels):
        order.append(places % sides + highpass * sides)
        corners = 2 * places + delay * (1 - highpass)
        places, sides = (corners[..., None] + square).reshape(2, ORIENTATIONS, -1), 2 * sides
    return np.concatenate([(rows * width + columns).ravel() for rows, columns in order])
