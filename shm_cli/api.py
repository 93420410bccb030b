"""`recover` and `denoise`: arrays in, a Result out. `read` gets the arrays."""

import math
import warnings
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shm_cli import engines
from shm_cli.core.errors import InputError, UsageError
from shm_cli.core.method import Method
from shm_cli.core.result import Result
from shm_cli.denoisers.custom import UserDenoiser
from shm_cli.engines.loop import Checkpoint, Progress
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.checks import require_real, spell
from shm_cli.operators.convert import as_operator
from shm_cli.operators.identity import Identity
from shm_cli.solver.pipeline import solve_readings


def recover(
    readings: ArrayLike,
    operator: Any,
    shape: Shape | None = None,
    *,
    method: Method | str = "amp",
    denoiser: UserDenoiser | None = None,
    spikes: bool = False,
    noise_std: float | None = None,
    std: bool = False,
    channel_axis: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Recover a picture from linear readings of it.

    Args:
        readings: One number for each pattern. NaN and infinite ones count as missing.
        operator: One of `shm_cli.operators`, an M×N, M×H×W or H×W×M array, a sparse matrix, or a
            SciPy or PyLops linear operator. Flat patterns hold their pixels row by row.
        shape: The picture's rows and columns, unless the patterns give them or it is square.
        method: The engine and its prior, as a `Method` or as text such as `"mcmc/flat"`.
        denoiser: Your own prior for the default engine. `denoiser(picture, sigma)` is given a grey
            picture and its noise's standard deviation, in the data's units, and returns a picture.
        spikes: Whether some readings may hold spikes.
        noise_std: The level of the readings' Gaussian noise. It is inferred if left out.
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
    if isinstance(method, str):
        method = Method.parse(method)
    if denoiser is not None and not callable(denoiser):
        raise UsageError(f"denoiser must be a function of a picture and sigma, not {denoiser!r}")
    if denoiser is not None and method.engine != "amp":
        raise UsageError(f"engine {method.engine} has a prior and takes no denoiser; use amp")
    if noise_std is not None and not 0 <= noise_std < math.inf:
        raise UsageError(f"noise_std must be a finite number, 0 or more, not {noise_std}")
    channels = _channels(readings, channel_axis, "the readings")
    channels = channels.reshape(len(channels), -1)
    operator = as_operator(operator, shape, channels.shape[1])
    if channels.shape[1] != operator.count:
        raise InputError(f"there are {channels.shape[1]} readings for {operator.count} patterns")

    present = np.isfinite(channels).min(axis=0)
    if not present.any():
        raise InputError("every value is NaN or infinite")
    if not present.all():
        operator, channels = operator.subset(present), channels[:, present]

    removed: Array | float = 0.0
    in_engine = spikes
    if spikes and operator.local and len(channels) > 1 and method.engine == "amp":
        # A spike is plainest in its own channel; mixing would smear it over all of them.
        from shm_cli.engines.amp import make_prior, spikes_in

        removed, in_engine = spikes_in(operator, channels, make_prior(method)), False
        channels = channels - removed

    result = solve_readings(
        lambda problem, rng: engines.solve(problem, method, rng, progress, checkpoint),
        operator,
        channels[0] if channel_axis is None else channels,
        noise_std=noise_std,
        spikes=in_engine,
        seed=seed,
        std=std,
        denoiser=denoiser,
        check=True,
    )
    found = None
    if spikes:
        found = np.zeros((len(channels), len(present)))
        found[:, present] = result.spikes if in_engine and result.spikes is not None else removed
    if channel_axis is None:
        return replace(result, spikes=None if found is None else found[0])
    return _move_channels(replace(result, spikes=found), 0, -1)


def denoise(
    picture: ArrayLike,
    *,
    method: Method | str = "amp",
    spikes: bool = True,
    noise_std: float | None = None,
    std: bool = False,
    channel_axis: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Remove Gaussian noise and spikes from a picture, and fill its NaN and infinite pixels.

    The arguments are those of `recover`. The result's arrays have the picture's shape.

    >>> noisy = np.random.default_rng(0).normal(5, 0.1, (32, 32))
    >>> noisy[7, 9] += 40
    >>> result = denoise(noisy)
    >>> round(result.noise_std, 1), round(result.spikes[7, 9]), round(result.picture[7, 9])
    (0.1, 40, 5)
    """
    channels = _channels(picture, channel_axis, "the picture")
    if channels.ndim != 3:
        raise InputError(
            f"a picture has two axes, and a third only with channel_axis, "
            f"but this is {spell(np.shape(picture))}"
        )
    result = recover(
        channels,
        Identity(channels.shape[1:]),
        method=method,
        spikes=spikes,
        noise_std=noise_std,
        std=std,
        channel_axis=None if channel_axis is None else 0,
        seed=seed,
        progress=progress,
        checkpoint=checkpoint,
    )
    if result.spikes is not None:
        result = replace(result, spikes=result.spikes.reshape(result.picture.shape))
    return result if channel_axis is None else _move_channels(result, -1, channel_axis)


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
        values = read_array(fspath(path))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return np.require(values, requirements="W")


def _channels(values: ArrayLike, channel_axis: int | None, name: str) -> Array:
    """`values` as float64, with the channels, or a single one, on the first axis."""
    array = np.asanyarray(values)
    require_real(array.dtype, name)
    if not array.size:
        raise InputError(f"there is no value in {name}")
    hidden, array = np.ma.getmask(array), np.asarray(array, dtype=np.float64)
    if hidden.any():
        array = np.where(hidden, np.nan, array)
    if channel_axis is None:
        return array[None]
    if not -array.ndim <= channel_axis < array.ndim:
        raise UsageError(f"channel_axis is {channel_axis}, but there are {array.ndim} axes")
    return np.moveaxis(array, channel_axis, 0)


def _move_channels(result: Result, source: int, destination: int) -> Result:
    def move(array: Array | None) -> Any:
        return None if array is None else np.moveaxis(array, source, destination)

    return replace(
        result, picture=move(result.picture), std=move(result.std), spikes=move(result.spikes)
    )
