"""Take the data's gain and offsets out before an engine runs, and put them back after."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.core.problem import Bounds, Problem
from shm_cli.core.result import Result
from shm_cli.denoisers.custom import CustomDenoiser, UserDenoiser
from shm_cli.noise.readings import trust
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square, typical_picture


def standardise(
    problem: Problem, denoiser: UserDenoiser | None = None
) -> tuple[Problem, Callable[[Result], Result]]:
    """The problem of a picture with mean 0 and contrast 1, and the way back to the data's units."""
    operator, readings = problem.operator, np.asarray(problem.readings, dtype=np.float64)
    noise_std, noise_map, shares = problem.noise_std, problem.noise_map, None
    if noise_map is not None:
        largest = float(noise_map.max()) or 1.0
        noise_std, shares = largest * math.sqrt(mean_square(noise_map / largest)), trust(noise_map)
        noise_map = noise_map if np.ptp(noise_map) else None
    average = partial(np.average, weights=shares)
    unit = float(np.abs(readings).max()) or 1.0  # So that no square overflows.
    given, readings = operator, readings / unit
    flat = operator.forward(np.ones(operator.picture_shape)).astype(np.float64)
    typical = operator.forward(typical_picture(operator.picture_shape)).astype(np.float64)
    if not math.isfinite(flat.sum()):
        raise InputError("the patterns hold NaN or infinite values")
    if not (flat.any() or typical.any()):
        raise InputError("the patterns are zero everywhere")

    brightness, mean_reading = average(flat), average(readings)
    has_offset = not (operator.local or operator.offset_free)
    sound = slice(None) if shares is None else shares > 0.1 * shares.max()
    dark = _dark_offset(readings[sound], flat[sound]) if has_offset else 0.0
    if operator.per_block is not None:  # Centring would tie the blocks to each other.
        readings = readings - dark
    elif dark or (has_offset and _share_a_pattern(flat, typical)):
        operator = operator.centred(shares)
        readings, flat, typical = (each - average(each) for each in (readings, flat, typical))

    mean_is_read = mean_square(flat) > 1e-4 * mean_square(typical)
    # If every pattern lights as many pixels, only the mean reading tells the mean.
    lit = operator is not given and brightness**2 > mean_square(typical)
    mean_is_implied = lit and not mean_is_read
    tamed = (
        np.clip(readings, *_usual_range(readings))
        if problem.spikes and operator.local
        else readings
    )
    mean = float(average(flat * tamed) / average(flat**2)) if mean_is_read else 0.0
    contrast = math.sqrt(average((tamed - mean * flat) ** 2) / (average(typical**2) or 1))
    # A constant picture, but for rounding: sums over patterns are taken in float32.
    if contrast < (1e-14 if given.local else 2e-6) * abs(mean):
        contrast = 0.0
    scale = unit * contrast

    def restore(result: Result) -> Result:
        picture = mean + contrast * result.picture.astype(np.float64)
        warnings = result.warnings
        if mean_is_implied:
            picture += (mean_reading - average(given.forward(picture))) / brightness
        elif not mean_is_read and problem.bounds is not None:
            picture -= np.quantile(picture, 0.005)
            warnings += (
                "the patterns do not measure the picture's mean, so its black was set to 0",
            )
        elif not mean_is_read:
            picture -= picture.mean()
            warnings += ("the patterns do not measure the picture's mean, so it was set to 0",)
        level = scale * result.noise_std
        if result.diagnostics.get("noise_std_raised"):
            warnings += (
                f"the engine used the noise level {level:.3g}, and not the given {noise_std:.3g}: "
                "with less it would hardly move",
            )
        elif noise_std is not None:
            level = noise_std
        return replace(
            result,
            picture=unit * picture,
            noise_std=level,
            predicted_mse=result.predicted_mse and scale * scale * result.predicted_mse,
            std=None if result.std is None else scale * result.std.astype(np.float64),
            spikes=None if result.spikes is None else scale * result.spikes.astype(np.float64),
            trace={name: scale * draws for name, draws in result.trace.items()},
            warnings=warnings,
        )

    readings = (readings - mean * flat) / contrast if contrast else np.zeros_like(readings)
    level = None if noise_std is None else noise_std / (scale or 1)
    offset = unit * (mean_reading / brightness if mean_is_implied else mean)
    custom = None if denoiser is None else CustomDenoiser(denoiser, float(offset), scale)
    bounds = None
    if problem.bounds is not None and scale and (mean_is_read or mean_is_implied):
        bounds = Bounds(*((each - offset) / scale for each in problem.bounds))
    standardised = replace(
        problem,
        operator=operator,
        readings=readings,
        noise_std=level,
        denoiser=custom,
        noise_map=None if noise_map is None else noise_map / (scale or 1),
        bounds=bounds,
    )
    return standardised, restore


def _share_a_pattern(flat: Array, typical: Array) -> bool:
    """Patterns of 0 and 1 all hold the same half-grey one, which would swamp their differences."""
    return len(flat) > 8 and bool(flat.mean() ** 2 > 4 * typical.var())


def _dark_offset(readings: Array, flat: Array) -> float:
    """What all readings share that no picture explains, or 0 if that is no more than chance."""
    apart = 1 - flat * flat.sum() / (flat @ flat or 1)
    if len(readings) <= 8 or apart @ apart < 1:
        return 0.0
    dark = float(apart @ readings / (apart @ apart))
    rest = readings - dark
    rest -= flat * (flat @ rest) / (flat @ flat or 1)
    # The median, because a few coarse patterns may hold nearly all of the energy.
    chance = 1.5 * np.median(np.abs(rest)) / math.sqrt(apart @ apart)
    return dark if abs(dark) > max(5 * chance, 1e-6) else 0.0


def _usual_range(readings: Array) -> tuple[float, float]:
    """Wide enough for any scene, and still not set by enormous spikes."""
    low, high = np.quantile(readings, [0.15, 0.85])
    return (4 * low - 3 * high, 4 * high - 3 * low) if high > low else (-math.inf, math.inf)
