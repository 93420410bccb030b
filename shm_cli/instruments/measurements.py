"""Readings with the operator that took them: all that a recovery needs."""

from dataclasses import dataclass

from shm_cli.files.pictures import Picture
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator


@dataclass(frozen=True)
class Measurements:
    """The readings of one input, real or simulated.

    Attributes:
        name: The kind of operator, as reports give it.
        readings: A value for each row of `operator`. Colour adds a last axis, a stack a first.
        notes: What was assumed on the way, for the user to check.
        like: The picture file that held the readings, if one did.
        dtype: The picture's type, if the readings are known to be in its units.
    """

    name: str
    operator: Operator
    readings: Array
    colour: bool = False
    stack: bool = False
    notes: tuple[str, ...] = ()
    like: Picture | None = None
    dtype: str | None = None

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.colour else None

    @property
    def frames(self) -> Array:
        """The readings of each frame, in turn."""
        return self.readings if self.stack else self.readings[None]
