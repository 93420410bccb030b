"""The three ways from an input file to frames that an engine can solve."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from shm_cli import api
from shm_cli.core.result import Result
from shm_cli.evaluation.metrics import reference_range
from shm_cli.evaluation.report import Row
from shm_cli.files.pictures import Picture, open_picture
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.setup import DEFAULT_RATIO
from shm_cli.instruments.simulate import corrupt, simulate
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator
from shm_cli.workflows.settings import Settings


class Frame(NamedTuple):
    """`recover` or `denoise` with its data filled in, and the clean picture of a simulation."""

    solve: Callable[..., Result]
    truth: Array | None = None


@dataclass(frozen=True)
class Scene:
    """One input. Its frames come one at a time, so that a long stack needs no more memory.

    Attributes:
        count: How many frames a stack has; None for a single picture.
        like: The picture file whose type, alpha and header the result takes.
        dtype: Without `like`, the result's type if its units are known.
        spikes_in_pixels: Whether the spikes form a picture, and not a list of readings.
        row: What the report says of the input.
    """

    frames: Iterator[Frame]
    shape: Shape
    count: int | None
    channel_axis: int | None
    like: Picture | None = None
    dtype: str | None = None
    spikes_in_pixels: bool = False
    row: Row = field(default_factory=dict)


Opener = Callable[[str, Settings, Instrument], Scene]


def from_noisy_picture(source: str, settings: Settings, instrument: Instrument) -> Scene:
    """`denoise`, with noise added first if the settings ask for it."""
    picture, setup = open_picture(source), settings.setup

    def frames() -> Iterator[Frame]:
        if not (setup.add_noise or setup.add_spikes):
            yield from (Frame(partial(api.denoise, noisy)) for noisy in picture.frames())
            return
        data_range = _common_range(picture, settings)
        for number, clean in enumerate(stored_frames(picture)):
            low, high = reference_range(clean, data_range)
            yield Frame(partial(api.denoise, corrupt(clean, setup, high - low, number)), clean)

    return replace(_scene_like(picture, frames()), spikes_in_pixels=True)


def from_clean_picture(source: str, settings: Settings, instrument: Instrument) -> Scene:
    """`cs-recover IMAGE`. The engine gets the readings alone."""
    picture = open_picture(source)
    name, operator, notes = instrument.plan(picture.shape)

    def frames() -> Iterator[Frame]:
        colour, data_range = picture.channel_axis is not None, _common_range(picture, settings)
        for number, clean in enumerate(stored_frames(picture)):
            taken = simulate(clean, instrument, colour=colour, data_range=data_range, frame=number)
            yield Frame(partial(api.recover, taken.readings, taken.operator), clean)

    scene = _scene_like(picture, frames())
    setup = settings.setup
    # The ratio that was asked for, and not what rounding the count of readings made of it.
    exact = operator.count == setup.count_for(picture.shape)
    ratio = (setup.ratio or DEFAULT_RATIO) if exact else operator.ratio
    row = {"ratio": ratio, "operator": name, "readings": operator.count}
    scene.row["notes"] += notes
    if 1 in picture.shape:
        scene.row["warnings"].append(
            "one row or column was taken for a clean picture; readings go after --measurements"
        )
    return replace(scene, row=scene.row | row)


def from_readings(source: str, settings: Settings, instrument: Instrument) -> Scene:
    """`cs-recover --measurements`."""
    taken: Measurements = instrument.read(source)
    operator = taken.operator
    recover = _recover_pixels if operator.local else api.recover
    return Scene(
        (Frame(partial(recover, readings, operator)) for readings in taken.frames),
        operator.picture_shape,
        len(taken.frames) if taken.stack else None,
        taken.channel_axis,
        taken.like,
        taken.dtype,
        spikes_in_pixels=operator.local,
        row={
            "ratio": operator.ratio,
            "operator": taken.name,
            "readings": operator.count,
            "notes": list(taken.notes),
        },
    )


def _recover_pixels(readings: Array, operator: Operator, **options: Any) -> Result:
    """`recover` where each reading is a pixel, so that the spikes can be shown in their places."""
    result = api.recover(readings, operator, **options)
    if result.spikes is None:
        return result
    spikes = np.zeros_like(result.picture)
    spikes[operator.pixels_read()] = result.spikes
    return replace(result, spikes=spikes)


def stored_frames(picture: Picture) -> Iterator[Array]:
    """The frames in the file's own type, which sets the range of PSNR and of added noise."""
    return (frame.astype(picture.dtype) for frame in picture.frames())


def _scene_like(picture: Picture, frames: Iterator[Frame]) -> Scene:
    count = picture.frame_count if picture.stack else None
    row = {"warnings": list(picture.warnings), "notes": list(picture.notes)}
    return Scene(frames, picture.shape, count, picture.channel_axis, picture, row=row)


def _common_range(picture: Picture, settings: Settings) -> float | None:
    """One range for all the frames of a stack, so that they get the same level of noise."""
    if settings.data_range is not None or not picture.stack:
        return settings.data_range
    low, high = picture.value_range()
    return high - low or None
