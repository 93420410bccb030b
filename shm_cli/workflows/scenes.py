"""The three ways from an input file to frames that an engine can solve."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, repeat
from typing import Any, NamedTuple

import numpy as np

from shm_cli import api
from shm_cli.core.errors import InputError
from shm_cli.core.result import Result
from shm_cli.evaluation.metrics import reference_range
from shm_cli.evaluation.report import Row
from shm_cli.files.pictures import Picture, open_picture
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.setup import DEFAULT_RATIO
from shm_cli.instruments.simulate import corrupt, simulate
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.solver.denoising.frame import Frame
from shm_cli.solver.denoising.run import denoise_frame
from shm_cli.solver.denoising.stack import windows
from shm_cli.solver.job import Watch
from shm_cli.workflows.settings import Settings

_NOISE = ("noise_model", "noise_std", "gain", "offset", "read_noise")


class SceneFrame(NamedTuple):
    """`recover` or `denoise` with its data filled in, and the clean picture of a simulation."""

    solve: Callable[[Watch], Result]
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
        metadata: Without `like`, what the result's format may take over from the input.
    """

    frames: Iterator[SceneFrame]
    shape: Shape
    count: int | None
    channel_axis: int | None
    like: Picture | None = None
    dtype: str | None = None
    spikes_in_pixels: bool = False
    row: Row = field(default_factory=dict)
    metadata: dict[str, object] = field(default_factory=dict)


Opener = Callable[[str, Settings, Instrument], Scene]


def from_noisy_picture(source: str, settings: Settings, instrument: Instrument) -> Scene:
    """`denoise`, with noise added first if the settings ask for it."""
    picture, setup = open_picture(source), settings.setup

    colour = picture.channel_axis is not None

    def noisy_frames() -> Iterator[tuple[Frame, Array | None]]:
        simulated = bool(setup.add_noise or setup.add_spikes)
        data_range = _common_range(picture, settings) if simulated else None
        pairs = zip(stored_frames(picture), _noise_maps(settings, picture), strict=False)
        for number, (stored, noise_map) in enumerate(pairs):
            noisy, truth = stored, None
            if simulated:
                low, high = reference_range(stored, data_range)
                noisy, truth = corrupt(stored, setup, high - low, number), stored
            yield Frame(_channels_first(noisy), settings.job(noise_map)), truth

    def solve(frame: Frame, others: list[Frame], watch: Watch) -> Result:
        result = denoise_frame(frame, others, watch)
        return result.with_arrays(lambda array: np.moveaxis(array, 0, -1) if colour else array[0])

    def frames() -> Iterator[SceneFrame]:
        noisy, length = noisy_frames(), picture.run_length if settings.job().joins_frames else 1
        for _ in range(picture.frame_count // length):
            for (frame, truth), others in windows(islice(noisy, length)):
                yield SceneFrame(partial(solve, frame, [other for other, _ in others]), truth)

    scene = _scene_like(picture, frames())
    if settings.noise_map is not None:
        scene.row["notes"] += open_picture(settings.noise_map).notes
    return replace(scene, spikes_in_pixels=True)


def from_clean_picture(source: str, settings: Settings, instrument: Instrument) -> Scene:
    """`cs-recover IMAGE`. The engine gets the readings alone."""
    picture = open_picture(source)
    name, operator, notes = instrument.plan(picture.shape)

    def frames() -> Iterator[SceneFrame]:
        colour, data_range = picture.channel_axis is not None, _common_range(picture, settings)
        for number, clean in enumerate(stored_frames(picture)):
            taken = simulate(clean, instrument, colour=colour, data_range=data_range, frame=number)
            taken = settings.loader().with_noise_map(taken, source)
            yield SceneFrame(partial(_recover, taken, settings), clean)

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
    taken: Measurements = instrument.read(source, settings.loader())
    operator = taken.operator
    recover = _recover_pixels if operator.local else _recover
    return Scene(
        (SceneFrame(partial(recover, each, settings)) for each in taken.apart()),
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
            "warnings": list(taken.warnings),
            **taken.details,
        },
        metadata=taken.metadata,
    )


def _recover(taken: Measurements, settings: Settings, watch: Watch) -> Result:
    noise: dict[str, Any] = {name: getattr(settings, name) for name in _NOISE}
    # What the readings' file shows of their noise already holds the map or the gain.
    if settings.noise_std is None and (taken.noise_std is not None or taken.noise_map is not None):
        noise = {"noise_std": taken.noise_std, "noise_map": taken.noise_map}
    return api.recover(
        taken.readings,
        taken.operator,
        method=settings.method,
        spikes=settings.spikes,
        nonnegative=settings.nonnegative,
        channel_axis=taken.channel_axis,
        seed=settings.seed,
        **noise,
        std=watch.std,
        progress=watch.progress,
        checkpoint=watch.checkpoint,
    )


def _recover_pixels(taken: Measurements, settings: Settings, watch: Watch) -> Result:
    """`recover` where each reading is a pixel, so that the spikes can be shown in their places."""
    result = _recover(taken, settings, watch)
    if result.spikes is None:
        return result
    spikes = np.zeros_like(result.picture)
    spikes[taken.operator.pixels_read()] = result.spikes
    return replace(result, spikes=spikes)


def stored_frames(picture: Picture) -> Iterator[Array]:
    """The frames in the file's own type, which sets the range of PSNR and of added noise."""
    colours = 0 if picture.channels == 1 else slice(picture.channels)
    return (frame[..., colours].astype(picture.dtype, copy=False) for frame in picture.samples())


def _noise_maps(settings: Settings, picture: Picture) -> Iterator[Array | None]:
    """That of each frame, with its channels first. One map may serve a whole stack."""
    if settings.noise_map is None:
        return repeat(None)
    levels = open_picture(settings.noise_map)
    if levels.frame_count not in (1, picture.frame_count):
        raise InputError(
            f"--noise-map {settings.noise_map} has {levels.frame_count} frames, "
            f"but the picture has {picture.frame_count}"
        )
    maps = map(_channels_first, levels.frames())
    return repeat(next(maps)) if levels.frame_count == 1 else maps


def _channels_first(frame: Array) -> Array:
    return np.moveaxis(np.atleast_3d(frame), -1, 0)


def _scene_like(picture: Picture, frames: Iterator[SceneFrame]) -> Scene:
    count = picture.frame_count if picture.stack else None
    row = {"warnings": list(picture.warnings), "notes": [*picture.notes, *picture.result_notes]}
    return Scene(frames, picture.shape, count, picture.channel_axis, picture, row=row)


def _common_range(picture: Picture, settings: Settings) -> float | None:
    """One range for all the frames of a stack, so that they get the same level of noise."""
    if settings.data_range is not None or not picture.stack:
        return settings.data_range
    low, high = picture.value_range()
    return high - low or None
