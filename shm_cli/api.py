"""`recover` and `denoise`: arrays in, a Result out. `read` gets the arrays."""

import warnings
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shm_cli.core.errors import InputError, UsageError
from shm_cli.core.method import Method
from shm_cli.core.result import Result
from shm_cli.denoisers.custom import UserDenoiser
from shm_cli.engines.loop import Checkpoint, Progress
from shm_cli.noise.options import NoiseOptions
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import require_real, spell
from shm_cli.operators.convert import as_operator
from shm_cli.solver.denoising.frame import Frame
from shm_cli.solver.denoising.run import denoise_frame
from shm_cli.solver.denoising.stack import stacked, windows
from shm_cli.solver.job import Job, Watch
from shm_cli.solver.recovery import solve


def recover(
    readings: ArrayLike,
    operator: Any,
    shape: Shape | None = None,
    *,
    method: Method | str = "amp",
    denoiser: UserDenoiser | None = None,
    spikes: bool = False,
    nonnegative: bool = False,
    noise_model: str | None = None,
    noise_std: float | None = None,
    gain: float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
    noise_map: ArrayLike | None = None,
    std: bool = False,
    channel_axis: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Recover a picture from linear readings of it.

    Args:
        readings: One number for each pattern. NaN and infinite ones count as missing. Those of
            `Fourier` are complex, and may be the whole array of k-space. Those of `Mask` may be
            the whole picture.
        operator: One of `shm_cli.operators`, an M×N, M×H×W or H×W×M array, a sparse matrix, or a
            SciPy or PyLops linear operator. Flat patterns hold their pixels row by row.
        shape: The picture's rows and columns, unless the patterns give them or it is square.
        method: The engine and its prior, as a `Method` or as text such as `"mcmc/flat"`.
        denoiser: Your own prior for the default engine. `denoiser(picture, sigma)` is given a grey
            picture and its noise's standard deviation, in the data's units, and returns a picture.
        spikes: Whether some readings may hold spikes.
        nonnegative: Whether the picture is nowhere below 0, and so real.
        noise_model: As for `denoise`, where the readings are pixels, of a mask or a blur. Any
            others have one level, unless `gain` or `noise_map` gives each its own.
        noise_std: The level of the readings' Gaussian noise. It is inferred if left out. Of
            complex readings, it is that of the real part.
        gain: What one photon adds to a reading.
        offset: A reading in the dark.
        read_noise: Its standard deviation there.
        noise_map: Each reading's standard deviation, with or without the channels.
        std: Whether to work out each pixel's standard deviation.
        channel_axis: The axis of `readings` that holds colours. The picture has them last.
        seed: The same seed gives the same result.
        progress: Called after each iteration with the number done and the most that may run.
        checkpoint: Where a long MCMC run keeps its state.

    Raises:
        ShmError: If the arguments do not fit together.

    >>> scene = np.kron([[0.2, 0.9], [0.7, 0.4]], np.ones((16, 16)))
    >>> patterns = np.random.default_rng(0).integers(2, size=(300, 32, 32))
    >>> result = recover(np.tensordot(patterns, scene), patterns)
    >>> bool(np.abs(result.picture - scene).max() < 0.02)
    True
    """
    channels = _channels(readings, channel_axis, "the readings", complex_ok=True)
    operator = as_operator(operator, shape, channels[0].size)
    channels = _at_readings(channels, operator, "the readings")
    if is_kspace := operator.dtype.kind == "c":
        channels = channels.astype(complex)
    else:
        require_real(channels.dtype, "the readings")
    if channels.shape[1] != operator.count:
        raise InputError(f"there are {channels.shape[1]} readings for {operator.count} patterns")
    if is_kspace and gain is not None:
        raise UsageError("k-space is no count of photons, so it takes no gain; give a noise map")

    present = np.isfinite(channels).min(axis=0)
    if noise_map is not None:
        theirs = channel_axis if np.ndim(noise_map) == np.ndim(readings) else None
        noise_map = _levels_of_readings(_channels(noise_map, theirs, "the noise map"), operator)
        if len(noise_map) not in (1, len(channels)):
            raise InputError(f"the noise map has {len(noise_map)} channels, not {len(channels)}")
        present &= np.isfinite(noise_map).min(axis=0)
        noise_map = noise_map[:, present]
    noise = NoiseOptions(noise_model, noise_std, gain, offset, read_noise, noise_map)
    job = Job(_method(method), denoiser, noise, spikes, seed=seed, nonnegative=nonnegative)
    if not present.any():
        raise InputError("every value is NaN or infinite")
    if not present.all():
        operator, channels = operator.subset(present), channels[:, present]

    result = solve(job, operator, channels, Watch(std, progress, checkpoint))
    found = None
    if result.spikes is not None:
        found = np.zeros((len(channels), len(present)), result.spikes.dtype)
        found[:, present] = result.spikes
    return _with_channels_at(None if channel_axis is None else -1, replace(result, spikes=found))


def denoise(
    picture: ArrayLike,
    *,
    method: Method | str = "amp",
    denoiser: UserDenoiser | None = None,
    spikes: bool = True,
    spikes_only: bool = False,
    noise_model: str | None = None,
    noise_std: float | None = None,
    gain: float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
    noise_map: ArrayLike | None = None,
    frames: str = "together",
    bayer: bool = False,
    std: bool = False,
    channel_axis: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Remove noise and spikes from a picture or a stack, and fill its NaN and infinite pixels.

    The result's arrays have the picture's shape. The arguments that are not listed here are those
    of `recover`. All levels are in the data's units.

    Args:
        picture: Rows and columns, after an axis of frames if it is a stack.
        spikes_only: Replace the spikes, and leave every other value exactly as it is.
        noise_model: `"auto"` infers how the noise grows with brightness and how it is correlated.
            `"white"` is one level everywhere, which `noise_std` alone implies.
        noise_map: Each pixel's standard deviation, for one frame, with or without its channels.
        frames: `"together"` lets a stack's frames inform each other, and `"apart"` does not.
        bayer: Whether the picture is a 2×2 colour mosaic. The result is one too.
        channel_axis: The axis of `picture` that holds colours or other channels.

    >>> noisy = np.random.default_rng(0).normal(5, 0.1, (32, 32))
    >>> noisy[7, 9] += 40
    >>> result = denoise(noisy)
    >>> round(result.noise_std, 1), round(result.spikes[7, 9]), round(result.picture[7, 9])
    (0.1, 40, 5)
    """
    channels = _channels(picture, channel_axis, "the picture")
    # A last axis of up to four entries is far likelier to hold colours than to be a frame's width.
    if channels.ndim not in (3, 4) or (channels.ndim == 4 and channels.shape[-1] <= 4):
        raise InputError(
            "a picture has two axes, one before them if it is a stack, and one for colours only "
            f"with channel_axis, but this is {spell(np.shape(picture))}"
        )
    if noise_map is not None:
        theirs = (
            None if channel_axis is None else channel_axis % np.ndim(picture) - np.ndim(picture)
        )
        theirs = None if theirs is None or np.ndim(noise_map) == 2 else max(theirs, -3)
        noise_map = _channels(noise_map, theirs, "the noise map")
    noise = NoiseOptions(noise_model, noise_std, gain, offset, read_noise, noise_map)
    job = Job(_method(method), denoiser, noise, spikes, spikes_only, frames, bayer, seed)
    watch = Watch(std, progress, checkpoint)
    if channels.ndim == 3:
        return _with_channels_at(channel_axis, denoise_frame(Frame(channels, job), [], watch))
    stack = windows(Frame(data, job) for data in channels.swapaxes(0, 1))
    results = [
        denoise_frame(frame, others, watch.of_part(number, channels.shape[1]))
        for number, (frame, others) in enumerate(stack)
    ]
    return _with_channels_at(channel_axis, stacked(results))


def read(path: str | PathLike[str]) -> Array:
    """The array in a file of any format that the command reads, in the type that it is stored in.

    `FILE:name` picks a variable or a FITS extension. A picture comes with its frames first and its
    colours last, and without alpha. A folder of pictures gives a stack. A warning tells what was
    chosen or passed over, such as a heading.

    Raises:
        ShmError: If the file cannot be read, or holds several arrays and none is named.
    """
    from shm_cli.files.arrays import read_array  # `recover` does not wait for the formats.
    from shm_cli.files.notes import collecting

    with collecting() as notes:
        values = read_array(fspath(path), complex_ok=True)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return np.require(values, requirements="W")


def _at_readings(values: Array, operator: Operator, name: str) -> Array:
    """A row for each channel. Of values for all pixels or frequencies, only those read."""
    rows, shape = values.reshape(len(values), -1), operator.picture_shape
    laid_out = operator.local or operator.dtype.kind == "c"
    if not laid_out or rows.shape[1] != operator.pixels:
        return rows
    if values.shape[1:] == shape[::-1] != shape and 1 not in shape:
        raise InputError(f"the operator is for {spell(shape)}, but {name} for {spell(shape[::-1])}")
    return rows[:, operator.pixels_read().ravel()]


def _levels_of_readings(noise_map: Array, operator: Operator) -> Array:
    levels = _at_readings(noise_map, operator, "the noise map")
    if levels.shape[1] != operator.count:
        raise InputError(
            f"the noise map has {levels.shape[1]} values for {operator.count} readings"
        )
    if np.any(levels < 0):
        raise InputError("the noise map holds negative values, which are no standard deviations")
    return levels


def _channels(
    values: ArrayLike, channel_axis: int | None, name: str, complex_ok: bool = False
) -> Array:
    """`values` as float64, with the channels, or a single one, on the first axis."""
    array = np.asanyarray(values)
    is_complex = complex_ok and array.dtype.kind == "c"
    require_real(array.real.dtype if is_complex else array.dtype, name)
    if not array.size:
        raise InputError(f"there is no value in {name}")
    hidden, array = np.ma.getmask(array), np.asarray(array, complex if is_complex else float)
    if hidden.any():
        array = np.where(hidden, np.nan, array)
    if channel_axis is None:
        return array[None]
    if not -array.ndim <= channel_axis < array.ndim:
        raise UsageError(f"channel_axis is {channel_axis}, but there are {array.ndim} axes")
    return np.moveaxis(array, channel_axis, 0)


def _method(method: Method | str) -> Method:
    return Method.parse(method) if isinstance(method, str) else method


def _with_channels_at(axis: int | None, result: Result) -> Result:
    """From the first axis. None drops it."""
    return result.with_arrays(
        lambda array: array[0] if axis is None else np.moveaxis(array, 0, axis)
    )
