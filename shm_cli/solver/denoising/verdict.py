"""Report the noise that was found, and warn if the result belies it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from shm_cli.core.result import Result
from shm_cli.noise.description import describe
from shm_cli.noise.inference import find_noise
from shm_cli.noise.model import Observed
from shm_cli.noise.options import NoiseOptions
from shm_cli.numerics.arrays import Array
from shm_cli.solver.denoising.frame import Frame

# Limits on the residual's power over its expected value.
TOO_LITTLE, TOO_MUCH, UNEVEN = 0.6, 1.5, 4.0
MOST_GRAIN = 0.6  # Of the picture's variance.
UNDERSTATED = 2.5  # The picture shows this many times the variance that the options allow.

_SMOOTHED = "the noise is weaker than it was taken to be, so some of the scene was smoothed away"
_NOISY = "the noise is stronger than it was taken to be, so the result still holds some"
_TEXTURE = "nearly all of the picture was taken for grain, and removed"
_GRAIN = "a fine texture covers the whole picture, and was kept"
_UNEVEN = "the noise differs from place to place, so some parts are still noisy or too smooth"


def with_verdict(result: Result, frame: Frame, parts: list[Result], back: Array) -> Result:
    """`parts` are the components' results, and `back` mixes them into the channels."""
    given, (centre, scale) = frame.job.noise, frame.units
    covariance = back * [part.noise_std**2 + 1e-30 for part in parts] @ back.T if parts else None
    channels = []
    for number, (found, each) in enumerate(zip(frame.noise, frame.repaired, strict=True)):
        if covariance is not None and given.is_inferred and frame.is_from_a_camera:
            # The components show a camera's noise better than each channel does.
            found = found.times(covariance[number, number] / (found.mean_variance(each.plane) or 1))
        channels.append(describe(found, each.plane, float(centre[number]), scale, given.offset))
    stripes = np.mean([each["row_std"] ** 2 + each["column_std"] ** 2 for each in channels])
    level = math.hypot(result.noise_std, math.sqrt(stripes)) if parts else result.noise_std
    if not any(noise.variance.any() for noise in frame.noise):
        level = 0.0  # And not the least level that the denoiser works at.
    level = level if given.noise_std is None else given.noise_std
    noise: dict[str, Any] = {"model": given.model, **channels[0]}
    if len(channels) > 1:
        noise = {"model": given.model, "std": level, "channels": channels}
        if covariance is not None:
            size = np.sqrt(np.diag(covariance))
            noise["channel_correlation"] = (covariance / np.outer(size, size)).round(3).tolist()
    fault = _fault(frame, parts) if parts and frame.job.denoiser is None else None
    warnings = () if fault is None else (f"{fault}; {_remedy(given, fault)}",)
    diagnostics = result.diagnostics | {
        "noise": noise | {"bayer": frame.job.bayer, "fits": fault is None}
    }
    return replace(
        result, noise_std=level, diagnostics=diagnostics, warnings=result.warnings + warnings
    )


def _fault(frame: Frame, parts: list[Result]) -> str | None:
    if _is_understated(frame):
        return _NOISY
    if (power := parts[0].diagnostics.get("residual")) is not None:
        if power["median"] < TOO_LITTLE:
            return _SMOOTHED
        if power["median"] > TOO_MUCH:
            return _NOISY
        if power["high"] > UNEVEN * power["low"]:
            return _UNEVEN
    if all(noise.ambiguous for noise in frame.noise) and not frame.is_from_a_camera:
        return _GRAIN
    return _TEXTURE if _is_all_grain(frame) else None


def _is_all_grain(frame: Frame) -> bool:
    """Whether so little scene is left beside correlated noise that this may be the scene."""
    plane, noise = frame.channels[0].plane, frame.noise[0]
    if noise.spectrum is None or not frame.job.noise.is_inferred:
        return False
    stride = max(min(plane.shape) // 256, 1)
    return noise.mean_variance(plane) > MOST_GRAIN * float(plane[::stride, ::stride].var())


def _is_understated(frame: Frame) -> bool:
    """A denoiser takes noise far above its level for texture, so its residual looks right."""
    given = frame.job.noise
    if (given.is_inferred and given.model == "auto") or given.noise_std == 0:
        return False
    channel, assumed = frame.repaired[0], frame.noise[0]
    found = find_noise(Observed(channel.plane, channel.trust), NoiseOptions(), frame.prior)
    return found.mean_variance(channel.plane) > UNDERSTATED * assumed.mean_variance(channel.plane)


def _remedy(given: NoiseOptions, fault: str) -> str:
    for option, value in (
        ("--noise-std", given.noise_std),
        ("--gain, --offset and --read-noise", given.gain),
        ("--noise-map", given.noise_map),
    ):
        if value is not None:
            return f"check {option}, in the data's units, or let the noise be inferred"
    if given.model == "white":
        return "try --noise-model auto"
    if fault == _GRAIN:
        return "if it is grain, give its level with --noise-std, and --noise-model auto"
    if fault == _TEXTURE:
        return "if it is a texture, --noise-model white keeps it"
    if fault == _UNEVEN:
        return "--noise-map gives each pixel's level"
    return "--noise-std or --gain sets the level" + ", or try --bayer" * (fault == _NOISY)
