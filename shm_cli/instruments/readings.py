"""Readings in whatever layout they were saved, as one array of frames × readings × channels.

Until they are assembled, each is a record of its value and its variance, so that whatever picks or
reorders the readings does the same to their noise.
"""

from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.overflow import without_overflow
from shm_cli.files.raw import read_raw
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.trace import average_trace
from shm_cli.instruments.variables import Dimensions, Test, choose
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import spell


@dataclass(frozen=True)
class Loader:
    """Reads files of readings.

    Attributes:
        noise_map: The file of their standard deviations, which has their layout.
        photon_variance: The variance of a reading, from its value.
    """

    setup: Setup
    noise_map: str | None = None
    photon_variance: Callable[[Array], Array] | None = None

    def series(
        self,
        source: str,
        counts: Sequence[int] = (),
        taken: str | None = None,
        tables: Container[Dimensions] = (),
    ) -> Array:
        """Read and arrange readings whose number is probably in `counts`, the likeliest first.

        An array with a shape in `tables` is one series, row by row, and may be stored transposed.
        """

        def is_table(shape: Dimensions) -> bool:
            return shape in tables or shape[::-1] in tables

        def exactly(count: int) -> Test:
            return lambda shape: shape == (count * self.samples,)

        source = self.choose(
            source,
            *map(exactly, counts),
            is_table,
            lambda shape: any(side in counts[:1] for side in shape),
            lambda shape: len(shape) == 1,
            taken=taken,
        )
        values = self.values(
            source,
            lambda s: is_series(s, self.setup) or prod(s) in counts[:1] or is_table(s),
            counts,
        )
        if is_table(values.shape):
            values = values.ravel("C" if values.shape in tables else "F")
        return arrange(values, source, self.setup, counts)

    def choose(self, source: str, *tests: Test, taken: str | None = None) -> str:
        if self.setup.value("dtype"):
            return source
        return choose(source, "readings", *tests, taken=(taken, self.noise_map))

    def values(self, source: str, fits: Test, counts: Container[int] = ()) -> Array:
        """The file's readings, without axes of length 1, and with NaN for an overflow.

        `fits` tells a table from stray columns, and `counts` a reading from a heading.
        """
        setup, samples = self.setup, self.samples
        values = np.atleast_1d(np.squeeze(self._stored(source, fits, counts)))
        with np.errstate(invalid="ignore"):  # Under the wrong --dtype, some bytes signal a NaN.
            values = without_overflow(values.astype(np.float64), source)
        variance: Array | float = np.nan
        if samples > 1:
            values, variance, samples = average_trace(values, samples, source)
        if self.noise_map is not None:
            variance = self.levels(values.shape, source, fits) ** 2
        elif self.photon_variance is not None and (setup.pairs or self.samples > 1):
            variance = self.photon_variance(values) / samples  # Later, the counts are lost.
        return with_variance(values, variance)

    def _stored(self, source: str, fits: Test, counts: Container[int]) -> Array:
        setup, samples = self.setup, self.samples
        if setup.value("dtype"):
            return read_raw(source, setup.value("dtype"))
        lengths = counts if samples == 1 else range(0, 2**62, samples)
        text = TextOptions(setup.column, setup.decimal, setup.skip_rows, setup.heading, lengths)
        try:
            values: Array = read_array(
                source, "readings", lambda s: fits(s) or 1 < samples in s[1:], text=text
            )
        except InputError as error:
            if "is not text" in str(error):
                error.add_note("for binary numbers with no header, give --dtype")
            raise
        return values

    def levels(self, shape: Dimensions, source: str, fits: Test | None = None) -> Array:
        """The noise map, for readings of this shape. One frame or channel may serve them all."""
        assert self.noise_map is not None
        text = TextOptions(decimal=self.setup.decimal, counts=shape)
        levels = np.squeeze(read_array(self.noise_map, "noise map", fits, text=text))
        if np.any(levels < 0):
            raise InputError(f"--noise-map {self.noise_map} holds negative values")
        for start in range(len(shape) - levels.ndim, -1, -1):
            if shape[start : start + levels.ndim] == levels.shape:
                after = (1,) * (len(shape) - start - levels.ndim)
                return np.broadcast_to(levels.reshape(levels.shape + after).astype(float), shape)
        raise InputError(
            f"--noise-map {self.noise_map} is {spell(levels.shape)}, but {source} is {spell(shape)}"
        )

    def with_noise_map(self, taken: Measurements, source: str) -> Measurements:
        """For readings that came with their operator, and so in no layout of the user's."""
        if self.noise_map is None:
            return taken
        shape, operator = taken.readings.shape, taken.operator
        if operator.local or np.iscomplexobj(taken.readings):
            with suppress(InputError):
                whole = (*shape[: taken.stack], *operator.picture_shape, *shape[taken.stack + 1 :])
                levels, read = self.levels(whole, source), operator.pixels_read()
                return replace(taken, noise_map=levels[:, read] if taken.stack else levels[read])
        return replace(taken, noise_map=self.levels(shape, source))

    @property
    def samples(self) -> int:
        return int(self.setup.value("samples_per_pattern") or 1)


def with_variance(values: Array, variance: Array | float = np.nan) -> Array:
    """Records of both. A variance that is not known is NaN."""
    records = np.empty(values.shape, [("value", values.dtype), ("variance", float)])
    records["value"], records["variance"] = values, variance
    return records


def is_series(shape: Dimensions, setup: Setup) -> bool:
    """Whether an array is one list of readings. With --pairs it may have two columns, or rows."""
    return prod(shape) == max(shape, default=1) * (2 if setup.pairs and 2 in shape else 1)


def arrange(values: Array, source: str, setup: Setup, counts: Sequence[int] = ()) -> Array:
    """Frames × readings × channels. Three series are a colour picture's, and others are frames.

    The readings' axis is the one whose length comes first in `counts`, or else the longest.
    """
    if is_series(values.shape, setup):
        readings = (values.T if len(values) == 2 else values).reshape(1, -1, 1)
    elif values.size in counts[:1]:
        readings = values.reshape(1, -1, 1)
    elif values.ndim == 2:
        count = next((n for n in counts if n in values.shape), max(values.shape))
        series = values if values.shape[1] == count else values.T
        readings = series.T[None] if len(series) == 3 else series[..., None]
    elif values.ndim == 3 and values.shape[2] == 3:
        readings = values
    else:
        raise InputError(f"{source} is {spell(values.shape)}, which is no layout of readings")
    return subtract_pairs(readings, source) if setup.pairs else readings


def subtract_pairs(readings: Array, source: str) -> Array:
    """Along the second axis, each pattern's reading less its complement's. An offset cancels."""
    if readings.shape[1] % 2:
        raise InputError(f"{source} holds {readings.shape[1]} readings, but --pairs needs pairs")
    first, second = readings[:, 0::2], readings[:, 1::2]
    return with_variance(first["value"] - second["value"], first["variance"] + second["variance"])


def assemble(name: str, operator: Operator, readings: Array, notes: list[str]) -> Measurements:
    """Measurements from frames × readings × channels."""
    stack, colour = len(readings) > 1, readings.shape[2] > 1
    if stack:
        notes = [f"the readings were taken as {len(readings)} frames", *notes]
    readings = readings[slice(None) if stack else 0, :, slice(None) if colour else 0]
    taken = Measurements(name, operator, readings["value"].copy(), colour, stack, tuple(notes))
    levels = np.sqrt(readings["variance"])
    if np.isnan(levels).all():
        return taken
    if np.ptp(levels) == 0:
        return replace(taken, noise_std=float(levels.flat[0]))
    return replace(taken, noise_map=levels)
