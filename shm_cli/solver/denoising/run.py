"""From a frame and its neighbours to a result in the data's units."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.core.result import Result, summarise
from shm_cli.denoisers.custom import CustomDenoiser
from shm_cli.engines.pixels import PixelProblem
from shm_cli.numerics.arrays import Array
from shm_cli.operators.mask import Mask
from shm_cli.solver.denoising import mosaic, stack
from shm_cli.solver.denoising.channels import mix, mixing
from shm_cli.solver.denoising.components import component
from shm_cli.solver.denoising.frame import Frame
from shm_cli.solver.denoising.planes import solve_plane
from shm_cli.solver.denoising.verdict import with_verdict
from shm_cli.solver.job import Watch
from shm_cli.solver.pipeline import run_engine

LEAST_SPIKE = 2.0  # In noise levels. The paper's model gives every pixel some tiny spike.
STRIP = 64  # The rows that are mixed at a time, to spare memory.


def denoise_frame(frame: Frame, others: list[Frame], watch: Watch) -> Result:
    """The result has its channels first, as the frame's data has."""
    if frame.is_missing and not all(other.is_missing for other in others):
        result = _left_missing(frame, watch)
    elif frame.job.is_the_papers_model:
        result = _by_the_papers_model(frame, watch)
    elif frame.job.spikes_only:
        result = _without_spikes(frame, watch)
    else:
        result = _denoised(frame, others if frame.job.joins_frames else [], watch)
    return (
        result.with_arrays(partial(mosaic.join, shape=frame.shape)) if frame.job.bayer else result
    )


def _denoised(frame: Frame, others: list[Frame], watch: Watch) -> Result:
    rows, (centre, scale) = mixing(frame), frame.units
    neighbours = [stack.align(frame, other) for other in others if other.can_inform(frame)]
    parts = list(_components(frame, rows, neighbours, watch))
    back = np.linalg.inv(rows)
    count, *sides = frame.data.shape
    picture = np.moveaxis(np.empty((*sides, count)), -1, 0)  # Laid out as files have it.
    for top in range(0, sides[0], STRIP):
        strip = np.array([part.picture[top : top + STRIP] for part in parts])
        picture[:, top : top + STRIP] = np.tensordot(scale * back, strip, 1) + centre[:, None, None]
    std, share = None, np.mean(back**2, axis=0)
    if watch.std:
        variances = [np.square(part.std) for part in parts if part.std is not None]
        std = scale * np.sqrt([mix(weights**2, variances) for weights in back], dtype=np.float64)
    for plane, data, noiseless in zip(picture, frame.data, frame.noiseless, strict=True):
        plane[noiseless] = data[noiseless]
    parts = [replace(part, picture=picture, std=None) for part in parts]  # Frees their planes.
    first = summarise(parts)
    result = replace(
        first,
        noise_std=scale * math.sqrt(share @ [part.noise_std**2 for part in parts]),
        predicted_mse=scale * scale * float(share @ [part.predicted_mse or 0 for part in parts]),
        std=std,
        spikes=_spikes(frame, picture) if watch.spikes else None,
        trace={name: scale * draws for name, draws in first.trace.items()},
    )
    return with_verdict(result, frame, parts, back)


def _components(
    frame: Frame, rows: Array, neighbours: list[stack.Neighbour], watch: Watch
) -> Iterator[Result]:
    """The first component, and then each of the others with it as their guide."""
    job, brightness, guide = frame.job, None, None
    spans = [1] * len(rows)
    if len(rows) > 1 and job.method.engine == "amp":  # A large guided plane takes less time.
        alone, guided = (frame.prior.last_passes(frame.data[0].size, g) for g in (False, True))
        spans[0] = int(alone / guided)
    for number, row in enumerate(rows):
        problem, prior = (
            replace(component(frame, rows, number, brightness), guide=guide),
            frame.prior,
        )
        if job.denoiser is not None:
            centre, scale = frame.units
            prior = CustomDenoiser(job.denoiser, centre[number], scale).as_prior()
        part = watch.of_part(sum(spans[:number]), sum(spans), spans[number])
        solve = partial(solve_plane, job=job, prior=prior, watch=part)
        if halves := stack.split(problem, row, neighbours):
            halves = stack.with_fixed_pattern(problem, *halves, brightness, frame)
            mean = solve(halves[0], prior=replace(prior, views=(prior.views + 1) // 2))
            difference = replace(halves[1], guide=_as_guide(mean, halves[0]))
            rest = solve(
                difference, prior=replace(prior, views=1, multiscale=False), watch=Watch(watch.std)
            )
            result = replace(stack.joined(mean, rest), noise_std=problem.level)
        else:
            result = solve(problem)
        if number == 0 and len(rows) > 1:
            brightness, guide = problem.filled, _as_guide(result, halves[0] if halves else problem)
        del problem, halves
        yield result


def _as_guide(result: Result, problem: PixelProblem) -> Array:
    return result.picture / np.float32(problem.level)


def _without_spikes(frame: Frame, watch: Watch) -> Result:
    picture, (centre, scale) = frame.data.astype(np.float64), frame.units
    for plane, channel, offset in zip(picture, frame.repaired, centre, strict=True):
        plane.flat[channel.hits] = offset + scale * channel.plane.flat[channel.hits].astype(
            np.float64
        )
    pairs = list(zip(frame.repaired, frame.noise, strict=True))
    level = scale * math.sqrt(np.mean([noise.mean_variance(each.plane) for each, noise in pairs]))
    std = None
    if watch.std:
        variances = [
            np.maximum(noise.variance_in(each.plane), each.spread) for each, noise in pairs
        ]
        std = scale * np.sqrt([np.broadcast_to(each, picture.shape[1:]) for each in variances])
    result = Result(picture, level, 1, True, level * level, std, _spikes(frame, picture), (0.0,))
    return with_verdict(result, frame, [], np.eye(len(picture)))


def _left_missing(frame: Frame, watch: Watch) -> Result:
    """A dropped frame must not cost the user the rest of the stack."""
    blank = np.full(frame.data.shape, np.nan)
    return Result(
        blank,
        0.0,
        converged=True,
        std=blank if watch.std else None,
        spikes=np.zeros(blank.shape) if watch.spikes and frame.job.spikes else None,
        warnings=("a frame holds only NaN or infinite values, and was left as NaN",),
    )


def _by_the_papers_model(frame: Frame, watch: Watch) -> Result:
    seen = np.isfinite(frame.data).all(axis=0)
    if not seen.any():
        raise InputError("every value is NaN or infinite")
    result = run_engine(frame.job, Mask(seen), frame.data[:, seen].astype(np.float64), watch)
    if result.spikes is None:
        return result
    spikes = np.zeros(frame.data.shape)
    spikes[:, seen] = result.spikes * (np.abs(result.spikes) > LEAST_SPIKE * result.noise_std)
    return replace(result, spikes=spikes)


def _spikes(frame: Frame, picture: Array) -> Array | None:
    if not frame.job.spikes:
        return None
    spikes = np.zeros(picture.shape)
    for found, data, plane, channel in zip(
        spikes, frame.data, picture, frame.repaired, strict=True
    ):
        found.flat[channel.hits] = data.flat[channel.hits] - plane.flat[channel.hits]
    return spikes
