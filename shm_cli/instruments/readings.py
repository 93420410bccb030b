"""Readings in whatever layout they were saved, as one array of frames × readings × channels."""

from collections.abc import Container, Sequence
from math import prod

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.overflow import without_overflow
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.variables import Dimensions, Test, choose
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import spell


def load_series(
    source: str, setup: Setup, counts: Sequence[int] = (), taken: str | None = None
) -> Array:
    """Read and arrange readings whose number is probably in `counts`, the likeliest first."""

    def exactly(count: int) -> Test:
        return lambda shape: shape == (count,)

    source = choose(
        source,
        "readings",
        *map(exactly, counts),
        lambda shape: any(side in counts[:1] for side in shape),
        lambda shape: len(shape) == 1,
        taken=taken,
    )
    values = load_values(
        source, setup, lambda s: is_series(s, setup) or prod(s) in counts[:1], counts
    )
    return arrange(values, source, setup, counts)


def load_values(source: str, setup: Setup, fits: Test, counts: Container[int] = ()) -> Array:
    """The file's numbers, without axes of length 1, and with NaN for an instrument's overflows.

    `fits` tells a table from stray columns, and `counts` a reading from a heading.
    """
    text = TextOptions(setup.column, setup.decimal, setup.skip_rows, setup.heading, counts)
    values = read_array(source, "readings", fits, text=text)
    return without_overflow(np.atleast_1d(np.squeeze(values)).astype(np.float64), source)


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
    return readings[:, 0::2] - readings[:, 1::2]


def assemble(name: str, operator: Operator, readings: Array, notes: list[str]) -> Measurements:
    """Measurements from frames × readings × channels."""
    stack, colour = len(readings) > 1, readings.shape[2] > 1
    if stack:
        notes = [f"the readings were taken as {len(readings)} frames", *notes]
    readings = readings[slice(None) if stack else 0, :, slice(None) if colour else 0]
    return Measurements(name, operator, readings, colour, stack, tuple(notes))
