"""Measure a clean picture, and spoil readings with noise and spikes."""

from pathlib import Path

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.evaluation.metrics import reference_range
from shm_cli.files.measurements import Record, write_measurements
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.setup import Setup
from shm_cli.numerics.arrays import Array
from shm_cli.operators.checks import spell

# Joined to the seed, so that the noise has nothing in common with an engine's own draws.
_NOISE_STREAM = 0x6E6F6973


def simulate(
    picture: Array,
    instrument: Instrument,
    *,
    colour: bool = False,
    stack: bool = False,
    data_range: float | None = None,
    frame: int = 0,
) -> Measurements:
    """The readings that `instrument` takes of a picture, in the picture's own units.

    Args:
        picture: H×W, with channels last if `colour` and frames first if `stack`.
        data_range: What the added noise is a fraction of; by default the range that PSNR uses.
        frame: The picture's place in a stack that is measured piece by piece.
    """
    planes = np.moveaxis(picture, -1, -3) if colour else picture
    shape = (planes.shape[-2], planes.shape[-1])
    if instrument.setup.shape not in (None, shape):
        given = spell(instrument.setup.shape or ())
        raise InputError(f"--shape is {given}, but the picture is {spell(shape)}")
    name, operator, notes = instrument.plan(shape)
    if name != "mask" and not np.isfinite(picture).all():
        raise InputError(
            "a picture with NaN or infinite pixels cannot be measured; denoise it first"
        )
    clean = np.array([operator.forward(plane) for plane in planes.reshape(-1, *shape)])
    clean = clean.reshape(*planes.shape[:-2], operator.count)
    low, high = reference_range(picture, data_range)
    clean = np.moveaxis(clean, -2, -1) if colour else clean
    readings = corrupt(clean, instrument.setup, high - low, frame)
    return Measurements(name, operator, readings, colour, stack, notes, dtype=picture.dtype.name)


def save_measurements(path: str | Path, measurements: Measurements) -> None:
    """Write simulated readings so that `Instrument.read` needs nothing but the file."""
    record = Record(**{field: getattr(measurements, field) for field in Record._fields})
    write_measurements(Path(path), record)


def corrupt(values: Array, setup: Setup, span: float, frame: int = 0) -> Array:
    """Add Gaussian noise, and raise a fraction of the values by Uniform(0, 1), in units of `span`.

    Each `frame` of a stack that is spoilt piece by piece gets noise of its own.
    """
    rng = np.random.default_rng([setup.seed, _NOISE_STREAM, frame])
    if np.iscomplexobj(values):  # The real and the imaginary part each get that much.
        parts = corrupt(np.stack([values.real, values.imag]), setup, span, frame)
        return parts[0] + 1j * parts[1]
    spoilt = np.array(values, dtype=np.float64, order="C")
    if setup.add_noise:
        spoilt += setup.add_noise * span * rng.standard_normal(spoilt.shape)
    if setup.add_spikes:
        hit = rng.choice(spoilt.size, round(setup.add_spikes * spoilt.size), replace=False)
        spoilt.flat[hit] += span * rng.random(len(hit))
    return spoilt
