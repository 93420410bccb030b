"""Readings with the operator that took them: all that a recovery needs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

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
        noise_std: The level of the readings' noise, if their file shows it.
        noise_map: The same for each reading, if they differ.
        warnings: What in the options the readings contradict.
        details: What the report says of the instrument besides.
        metadata: What a result's format may take over from the readings' file.
    """

    name: str
    operator: Operator
    readings: Array
    colour: bool = False
    stack: bool = False
    notes: tuple[str, ...] = ()
    like: Picture | None = None
    dtype: str | None = None
    noise_std: float | None = None
    noise_map: Array | None = None
    warnings: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.colour else None

    @property
    def frames(self) -> Array:
        """The readings of each frame, in turn."""
        return self.readings if self.stack else self.readings[None]

    def apart(self) -> Iterator["Measurements"]:
        """Each frame by itself."""
        for number, readings in enumerate(self.frames):
            levels = self.noise_map
            levels = levels[number] if self.stack and levels is not None else levels
            yield replace(self, readings=readings, stack=False, noise_map=levels)
