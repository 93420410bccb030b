"""What every measurement operator offers."""

from abc import ABC, abstractmethod

from shm_cli.numerics.arrays import Array, Shape


class Operator(ABC):
    """A linear map H from a picture of `shape` to a vector of `count` readings.

    Attributes:
        row_energy: c if H Hᵀ = c I, which lets an engine skip its linear solves; else None.
        local: Whether each reading is a pixel or a blur of its surroundings, not a pattern's sum.
    """

    shape: Shape
    count: int
    row_energy: float | None = None
    local: bool = False

    @property
    def pixels(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def ratio(self) -> float:
        return self.count / self.pixels

    @abstractmethod
    def forward(self, picture: Array) -> Array:
        """H f: the readings of a picture."""

    @abstractmethod
    def adjoint(self, readings: Array) -> Array:
        """Hᵀ y, as a picture."""
