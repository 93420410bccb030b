"""What the formats hand over when they read, and what they are handed to write."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.sources import Source, reading
from shm_cli.numerics.arrays import Array, Shape


@dataclass(frozen=True)
class Picture:
    """A picture or a stack on disk: what its header says, and a way to its pixels.

    Attributes:
        shape: Height and width, upright.
        dtype: The type of the stored samples.
        bits: How many of that type's bits are used.
        decode: Yields each frame as stored samples, of shape (height, width, channels and alpha).
        channels: How many there are, alpha aside: a photograph's colours, or a microscope's.
        stack: The axes along which frames are stacked. The last runs fastest.
        axes: A letter for each of those: T for time, Z for depth, Q if the file does not say, R
            for separate series, and C for channels that are taken one at a time.
        planes_at: Where among the stack's axes the file has the channels, if each is a plane.
        stack_last: Whether the file has those axes last and reversed, as MATLAB does.
        metadata: What the format's own writer carries over to a result.
        notes: What was chosen or passed over in reading it.
        result_notes: What a result of it will lack, which is nothing to a reference or a map.
        warnings: Why the result may not be what the user expects of this file.
    """

    source: Source
    shape: Shape
    dtype: np.dtype[Any]
    bits: int
    decode: Callable[[], Iterator[Array]] = field(repr=False)
    channels: int = 1
    alpha: bool = False
    stack: tuple[int, ...] = ()
    axes: str = ""
    planes_at: int | None = None
    stack_last: bool = False
    metadata: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()
    result_notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "axes", self.axes or "Q" * len(self.stack))

    @property
    def channel_axis(self) -> int | None:
        """Where `frames` puts the channels."""
        return None if self.channels == 1 else -1

    @property
    def frame_count(self) -> int:
        """How many frames there are."""
        return math.prod(self.stack)

    @property
    def run_length(self) -> int:
        """How many frames in a row are neighbours in time or depth, before another run starts."""
        for axis, size in zip(self.axes[::-1], self.stack[::-1], strict=True):
            if size > 1:
                return 1 if axis in "RC" else size
        return 1

    def with_planes(self, entries: tuple[Any, ...], channels: Any) -> tuple[Any, ...]:
        """An entry for each axis of the stack, and `channels` where the file has their planes."""
        at = self.planes_at
        return entries if at is None else (*entries[:at], channels, *entries[at:])

    def samples(self) -> Iterator[Array]:
        """Each frame in its stored type, of shape (height, width, channels and alpha)."""
        frames = self.decode()
        while True:
            with reading(self.source):
                frame = next(frames, None)
            if frame is None:
                return
            yield frame

    def frames(self) -> Iterator[Array]:
        """Each frame as floats in the file's own units, without alpha."""
        for samples in self.samples():
            colour = samples[..., 0] if self.channels == 1 else samples[..., : self.channels]
            yield np.array(colour, dtype=np.float64, order="C")

    def read(self) -> Array:
        """The only frame."""
        if self.frame_count > 1:
            raise InputError(
                f"{self.source}: is a stack of {self.frame_count} frames, but one picture is needed"
            )
        return next(self.frames())

    def value_range(self) -> tuple[float, float]:
        """Black and white: the type's for integers, 0 and 1 for floats between, else the data's.

        64-bit integers are what NumPy makes of any whole numbers, so their type says nothing.
        """
        if self.dtype.kind == "u" and self.bits < 64:
            return 0.0, 2.0**self.bits - 1
        if self.dtype.kind == "i" and self.bits < 64:
            return -(2.0 ** (self.bits - 1)), 2.0 ** (self.bits - 1) - 1
        low, high = self.extent
        return (0.0, 1.0) if low >= 0 and high <= 1 else (low, high)

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The lowest and the highest finite value in any frame."""
        lows, highs = zip(*map(finite_extent, self.frames()), strict=True)
        return (min(lows), max(highs)) if min(lows) <= max(highs) else (0.0, 0.0)


class Rank(IntEnum):
    """How likely a variable is to be the one that is meant, by its format's conventions."""

    NESTED = -2  # One of the entries of a cell.
    AUXILIARY = -1  # Coordinates, or a table of distortions.
    PLAIN = 0
    CUSTOMARY = 1  # It has the name that such data usually has.
    MAIN = 2  # The file marks it as data.
    DEFAULT = 3  # The file marks it as the first of its data.


@dataclass(frozen=True)
class Variable:
    """One array in a file, known from its header.

    Attributes:
        load: Reads all of it, as an array or a sparse matrix.
        part: Reads what an index selects, where the format can do so without reading the rest.
        held: The share of its entries that loading holds in memory: 0 if it is mapped.
        aliases: Other names that pick it.
        unusable: Why it cannot be read as numbers, if it cannot.
        check: Raises InputError if it cannot be read in full. It is called once it is chosen.
        lost: If it lies in a file that is missing, the message that says so.
        metadata: As for a Picture.
        notes: As for a Picture.
        left_out: The file's other parts that a result of this one will lack.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], Any]
    part: Callable[[Any], Array] | None = None
    held: float = 1.0
    aliases: tuple[str, ...] = ()
    rank: Rank = Rank.PLAIN
    unusable: str = ""
    check: Callable[[], None] | None = None
    lost: str = ""
    metadata: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()


@dataclass(frozen=True)
class Output:
    """A result that is ready for a format's writer.

    Attributes:
        suffix: That of the file's name, in lower case.
        frames: Each of shape `shape` and of type `dtype`, alpha last if there is one.
        axes: As for a Picture. Channels that were planes in the input are frames here.
        metadata: That of the input, of which a writer takes the keys that it knows.
        is_map: Whether it holds standard deviations or spikes, and not the picture's own values.
    """

    suffix: str
    frames: Iterator[Array]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    bits: int
    alpha: bool
    stack: tuple[int, ...]
    axes: str
    stack_last: bool
    metadata: dict[str, Any]
    is_map: bool

    @property
    def array_shape(self) -> tuple[int, ...]:
        """The shape of all frames as one array, with the axes where the input had them."""
        return self.shape + self.stack[::-1] if self.stack_last else self.stack + self.shape

    @property
    def name(self) -> str:
        """What to call the array in a format that names its arrays."""
        return str(self.metadata.get("variable", "picture"))


def finite_extent(values: Array) -> tuple[float, float]:
    """The lowest and the highest finite value, or (inf, -inf) if there is none."""
    finite = np.isfinite(values)
    return (
        float(values.min(where=finite, initial=np.inf)),
        float(values.max(where=finite, initial=-np.inf)),
    )


def frame_index(position: tuple[int, ...], stack_last: bool) -> tuple[Any, ...]:
    """The index that selects one frame of a stack that is stored as one array."""
    return (..., *position[::-1]) if stack_last else (*position, ...)


def with_channel_axis(frame: Array) -> Array:
    """A frame of shape (height, width, samples), also if it is grey."""
    return frame.reshape(*frame.shape[:2], -1)
