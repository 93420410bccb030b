"""What every measurement operator offers.

An operator must give its two products. Everything else is an ability with a general fallback,
which it overrides if it knows better. Engines choose by these, and never by class.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shm_cli.numerics.arrays import Array, Shape
from shm_cli.numerics.conjugate_gradients import least_squares
from shm_cli.operators.checks import floats, numbers

# Maps a residual e and a weight λ to the picture Hᵀ(H Hᵀ + λ I)⁻¹ e.
NormalSolver = Callable[[Array, float], Array]


class Restatement(NamedTuple):
    """A problem as the engines take it, with real readings of real unknowns.

    Attributes:
        readings: One channel in each row. A complex reading has become two in a row.
        picture: From the unknowns to the picture, on the last two axes.
        variance: The same for their variances, if that differs.
    """

    operator: "Operator"
    readings: Array
    picture: Callable[[Array], Array] = np.asarray
    variance: Callable[[Array], Array] | None = None


class Operator(ABC):
    """A linear map H from a picture of `picture_shape` to a vector of `count` readings.

    Attributes:
        row_energy: c if H Hᵀ = c I, which lets an engine skip its linear solves; else None.
        local: Whether each reading is a pixel or a blur of its surroundings, not a pattern's sum.
        dense: H as a float32 matrix, if it is held as one.
        per_block: What reads each square block, if the blocks are read apart and all alike.
        psf: The point spread function, if it is a convolution.
        offset_free: Whether a dark offset in the readings is out of the question.
        planes: How many pictures lie one above the other in its own.
    """

    picture_shape: Shape
    count: int
    row_energy: float | None = None
    local: bool = False
    dense: Array | None = None
    per_block: "Operator | None" = None
    psf: Array | None = None
    offset_free: bool = False
    planes: int = 1

    @abstractmethod
    def _forward(self, picture: Array) -> Array:
        """H f, for float32 or float64 values of the right shape, which it must not change."""

    @abstractmethod
    def _adjoint(self, readings: Array) -> Array:
        """Hᵀ y, likewise."""

    def forward(self, picture: ArrayLike) -> Array:
        """H f: the readings of a picture."""
        return self._forward(floats(picture, self.picture_shape))

    __call__ = forward

    def adjoint(self, readings: ArrayLike) -> Array:
        """Hᵀ y, as a picture."""
        return self._adjoint(floats(readings, (self.count,)))

    @property
    def pixels(self) -> int:
        return self.picture_shape[0] * self.picture_shape[1]

    @property
    def ratio(self) -> float:
        return self.count / self.pixels

    def restate(self, readings: Array, real: bool = False) -> Restatement:
        """What the engines should solve.

        Args:
            readings: One channel in each row. They may hold NaN.
            real: Whether the picture is known to be real.
        """
        return Restatement(self, readings)

    def misfit(self, picture: Array, readings: Array) -> tuple[Array, Array]:
        """The residual e = y − H f, and Hᵀe."""
        residual = readings - self.forward(picture)
        return residual, self.adjoint(residual.astype(np.float32))

    def scatter(self, readings: Array) -> float | None:
        """The level of the noise, if enough of the readings repeat each other to show it."""
        return None

    def normal_solver(self) -> NormalSolver:
        """What solves the normal equations. Making it may be costly, so callers keep it."""
        return partial(least_squares, self.forward, self.adjoint)

    def subset(self, kept: Array) -> "Operator":
        """Only the readings where `kept` is true."""
        from shm_cli.operators.derived import Subset

        return Subset(self, kept)

    def weighted(self, weights: Array) -> "Operator":
        """Each reading times its weight."""
        from shm_cli.operators.derived import Weighted

        return Weighted(self, weights)

    def centred(self, shares: Array | None = None) -> "Operator":
        """The readings less their mean, which no dark offset can change. `shares` sum to 1."""
        from shm_cli.operators.derived import Centred

        return Centred(self, shares)

    def pixels_read(self) -> Array:
        """Of a local operator or k-space: true where there is a reading. They come row by row."""
        return np.ones(self.picture_shape, dtype=bool)

    def fineness(self) -> Array | None:
        """A measure of each pattern's spatial frequency, if the patterns have one."""
        return None

    def reorderings(self) -> dict[str, "Operator"]:
        """What an instrument may have played instead, by the option that selects it."""
        return {}

    # What SciPy asks of a linear operator, on the pixels row by row.
    dtype: np.dtype[Any] = np.dtype(np.float64)

    def matvec(self, pixels: Array) -> Array:
        return self.forward(numbers(np.ravel(pixels), (self.pixels,)).reshape(self.picture_shape))

    def rmatvec(self, readings: Array) -> Array:
        return self.adjoint(np.ravel(readings)).ravel()

    if not TYPE_CHECKING:  # So that mypy catches whoever means `picture_shape`.

        @property
        def shape(self) -> Shape:
            return self.count, self.pixels
