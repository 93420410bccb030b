"""From readings to a result, the same way for every engine and baseline."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from shm_cli import engines
from shm_cli.core.errors import DivergedError
from shm_cli.core.problem import Bounds, Problem
from shm_cli.core.result import Result
from shm_cli.denoisers.custom import UserDenoiser
from shm_cli.noise.readings import reading_levels
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator, Restatement
from shm_cli.solver import colour
from shm_cli.solver.check import check_operator
from shm_cli.solver.job import Job, Watch
from shm_cli.solver.standardise import standardise

ROUGH_BARS = "the error bars of this kind of operator are not calibrated; take them as a guide"
CUSTOM_BARS = "the error bars hold only as far as your denoiser gives a posterior mean"


def run_engine(job: Job, operator: Operator, channels: Array, watch: Watch) -> Result:
    """The job's engine on readings with one channel in each row. The result has them first."""
    parts = (watch.of_part(number, len(channels)) for number in range(len(channels)))
    result = solve_readings(
        lambda problem, rng: engines.solve(
            problem, job.method, rng, next(parts).progress, watch.checkpoint
        ),
        operator,
        channels,
        noise_std=job.noise.noise_std,
        noise_model=job.noise.model,
        spikes=job.spikes,
        seed=job.seed,
        std=watch.std,
        denoiser=job.denoiser,
        check=True,
        noise_map=reading_levels(job.noise, operator, channels),
        nonnegative=job.nonnegative,
    )
    result = with_caveat(result, job)
    if not job.spikes:
        return replace(result, spikes=None)
    return replace(result, spikes=np.zeros_like(channels)) if result.spikes is None else result


def with_caveat(result: Result, job: Job) -> Result:
    """With a warning if the default engine's error bars were asked for, and are only a guide."""
    if job.denoiser is not None:
        result = replace(result, diagnostics=result.diagnostics | {"std_calibrated": False})
    rough = job.method.engine == "amp" and not result.diagnostics.get("std_calibrated", True)
    if result.std is None or not rough:
        return result
    caveat = ROUGH_BARS if job.denoiser is None else CUSTOM_BARS
    return replace(result, warnings=(*result.warnings, caveat))


def solve_readings(
    algorithm: Callable[[Problem, Generator], Result],
    operator: Operator,
    readings: Array,
    *,
    noise_std: float | None,
    spikes: bool,
    seed: int,
    std: bool = False,
    denoiser: UserDenoiser | None = None,
    check: bool = False,
    noise_map: Array | None = None,
    nonnegative: bool = False,
    noise_model: str = "white",
) -> Result:
    """Restate and standardise the problem, run `algorithm`, and go back to the data's units.

    Args:
        readings: One vector, or one row for each colour. The result then has its colours first.
        check: Whether to test that the readings belong to the operator.
        noise_map: The standard deviation of each of `readings`.
        nonnegative: Whether `algorithm` is told that the picture is nowhere below 0.
    """
    restated = operator.restate(np.atleast_2d(readings), real=nonnegative)
    inner, channels = restated.operator, restated.readings
    if noise_map is not None:  # Mixing the colours gives each mixture about their mean variance.
        noise_map = np.sqrt(np.mean(np.atleast_2d(noise_map) ** 2, axis=0))
        noise_map = noise_map.repeat(inner.count // operator.count)
    # Only the variance of each unknown tells the error of a picture that is just some of them.
    inner_std = std or inner.picture_shape != operator.picture_shape

    def solve(values: Array, bounds: Bounds | None, brightness: Result | None) -> Result:
        level = inner.scatter(values) if noise_std is None and noise_map is None else noise_std
        given = Problem(
            inner,
            values,
            level,
            spikes,
            inner_std,
            noise_map=noise_map,
            bounds=bounds,
            noise_model=noise_model,
        )
        problem, restore = standardise(given, denoiser)
        if not problem.readings.any():
            return restore(_constant(problem))
        if brightness is not None and mixed:
            problem = replace(problem, guide=colour.as_guide(brightness))
        rng = np.random.default_rng(seed)
        result = algorithm(problem, rng)
        if not np.isfinite(result.picture).all():
            raise DivergedError("the method diverged")
        checked = check and brightness is None
        return restore(check_operator(problem, result, rng, values) if checked else result)

    # A user's denoiser may expect values in the picture's range, which differences are not.
    mixed = denoiser is None
    first, *others = colour.decorrelate(channels) if mixed else channels
    floor = Bounds(0.0) if nonnegative else None
    parts = [solve(first, floor, None)]
    for number, values in enumerate(others, 1):
        bounds = colour.bounds(parts[0], number, len(channels)) if floor and mixed else floor
        parts.append(solve(values, bounds, parts[0]))
    result = _as_stated(colour.recombine(parts, mixed), restated, operator, std)
    return result.with_arrays(lambda array: array[0]) if readings.ndim == 1 else result


def _as_stated(result: Result, restated: Restatement, operator: Operator, std: bool) -> Result:
    """The result of a restated problem, for the picture and the readings of `operator`."""
    if result.spikes is not None and restated.operator.count != operator.count:
        result = replace(result, spikes=result.spikes[:, ::2] + 1j * result.spikes[:, 1::2])
    if restated.operator.picture_shape == operator.picture_shape:
        return result
    result = replace(result, picture=restated.picture(result.picture))
    if result.std is None:
        return result
    unit = float(result.std.max()) or 1.0  # So that no square overflows.
    variance = (restated.variance or restated.picture)((result.std / unit) ** 2)
    mse = unit * unit * float(variance.mean())
    return replace(result, predicted_mse=mse, std=unit * np.sqrt(variance) if std else None)


def _constant(problem: Problem) -> Result:
    """The mean explains every reading exactly, so nothing is left for an engine."""
    nothing = np.zeros(problem.operator.picture_shape)
    return Result(
        nothing,
        noise_std=0.0,
        converged=True,
        predicted_mse=0.0,
        std=nothing if problem.std else None,
        spikes=problem.readings if problem.spikes else None,
    )
