"""How a result's floats become the samples of a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from shm_cli.files.formats import Format
from shm_cli.numerics.arrays import Array

Quantity = Literal["picture", "map"]
Extent = tuple[float, float]

# Floats that never reach this are in some small unit, not a dark picture on a scale of 0 to 1.
_DIMMEST_WHITE = 0.05
_PIECE = 2**17


@dataclass(frozen=True)
class Stretch:
    """The line from a file's levels back to the data: level 0 is `low`, level `top` is `high`."""

    low: float
    high: float
    top: int


@dataclass(frozen=True)
class Levels:
    """A type of sample, how many of its bits are used, and the stretch that leads to it, if any."""

    dtype: np.dtype[Any]
    bits: int
    stretch: Stretch | None = None

    @classmethod
    def plain(cls, dtype: Any) -> "Levels":
        """The whole of a type, with values as they are."""
        if np.dtype(dtype).kind == "b":
            return cls(np.dtype(np.uint8), 1)
        return cls(np.dtype(dtype), 8 * np.dtype(dtype).itemsize)

    @classmethod
    def stretched(cls, low: float, high: float, bits: int) -> "Levels":
        """Unsigned integers that span `low` to `high`."""
        return cls(np.dtype(f"uint{bits}"), bits, Stretch(low, high, 2**bits - 1))

    def encode(self, values: Array) -> Array:
        """Floats unclipped, integers rounded and clipped. NaN has no integer, and becomes 0."""
        if self.dtype.kind in "fc":
            return values.astype(self.dtype, copy=False)
        if np.size(values) > _PIECE and len(values) > 1:  # So that no copy is the picture's size.
            return np.concatenate([self.encode(half) for half in np.array_split(values, 2)])
        values = np.asarray(values, dtype=np.float64)
        if self.stretch:
            span = self.stretch.high - self.stretch.low
            values = (values - self.stretch.low) / (span or 1) * self.stretch.top
        lowest = -(2.0 ** (self.bits - 1)) if self.dtype.kind == "i" else 0.0
        # Just below the first level that is too high: at 64 bits, the highest is not a float.
        highest = np.floor(np.nextafter(lowest + 2.0**self.bits, 0))
        return np.rint(np.nan_to_num(values)).clip(lowest, highest).astype(self.dtype)


def choose_levels(
    format: Format,
    quantity: Quantity,
    extent: Extent,
    own: Levels | None,
    own_extent: Callable[[], Extent],
) -> Levels:
    """The input's own levels where the format has them, or else the nearest that clip nothing.

    Args:
        extent: The lowest and the highest value to be written.
        own: The input's levels, unless the gain is unknown.
        own_extent: Finds the input's lowest and highest value, which may take a pass over it.
    """
    low, high = extent
    if format.depth == "float":
        narrow = own is not None and own.dtype.kind == "f" and own.bits <= 32
        return Levels.plain(np.float32 if narrow else np.float64)
    if format.depth == "any":
        if own is not None and quantity == "picture":
            return own
        return Levels.plain(np.float32 if _float32_resolves(low, high) else np.float64)
    if quantity == "map":  # Zero is black, or mid-grey if there are values below it.
        reach = max(high, -low)
        return Levels.stretched(-reach if low < 0 else 0.0, reach, 8)
    if own is None:
        return Levels.stretched(low, high, 8)
    return _unsigned(own, own_extent, format.depth) or Levels.stretched(low, high, format.depth)


def _unsigned(own: Levels, own_extent: Callable[[], Extent], max_bits: int) -> Levels | None:
    """Levels of at most `max_bits` that the input itself suggests, if there are any."""
    if own.dtype.kind == "u" and own.bits < 8:
        return Levels.stretched(0.0, 2.0**own.bits - 1, 8)
    if own.dtype.kind == "u" and own.bits <= max_bits:
        return Levels.plain(own.dtype)
    darkest, brightest = own_extent()
    if own.dtype.kind == "f":
        if darkest >= 0 and _DIMMEST_WHITE <= brightest <= 1:
            return Levels.stretched(0.0, 1.0, max_bits)
    elif darkest >= 0 and brightest < 2**max_bits:
        byte = max_bits == 8 or (brightest < 256 and own.bits != 16)
        return Levels.plain(np.uint8 if byte else np.uint16)
    return None


def _float32_resolves(low: float, high: float) -> bool:
    """Whether float32 keeps 16 bits of this contrast, which a large offset would use up."""
    reach = max(abs(low), abs(high))
    return reach == 0 or (1e-30 < reach < 1e30 and (low == high or reach < 256 * (high - low)))
