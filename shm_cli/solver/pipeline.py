"""From readings to a result, the same way for every engine and baseline."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from shm_cli import engines
from shm_cli.core.errors import DivergedError
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.denoisers.custom import UserDenoiser
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.solver import colour
from shm_cli.solver.check import check_operator
from shm_cli.solver.job import Job, Watch
from shm_cli.solver.standardise import standardise


def run_engine(job: Job, operator: Operator, channels: Array, watch: Watch) -> Result:
    """The job's engine on readings with one channel in each row. The result has them first."""
    result = solve_readings(
        lambda problem, rng: engines.solve(
            problem, job.method, rng, watch.progress, watch.checkpoint
        ),
        operator,
        channels,
        noise_std=job.noise.noise_std,
        spikes=job.spikes,
        seed=job.seed,
        std=watch.std,
        denoiser=job.denoiser,
        check=True,
    )
    if not job.spikes:
        return replace(result, spikes=None)
    return replace(result, spikes=np.zeros_like(channels)) if result.spikes is None else result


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
) -> Result:
    """Standardise, run `algorithm`, and go back to the data's units.

    Args:
        readings: One vector, or one row for each colour. The result then has its colours first.
        check: Whether to test that the readings belong to the operator.
    """

    def solve(values: Array, checked: bool) -> Result:
        problem, restore = standardise(operator, values, noise_std, spikes, std, denoiser)
        if not problem.readings.any():
            return restore(_constant(problem))
        rng = np.random.default_rng(seed)
        result = algorithm(problem, rng)
        if not np.isfinite(result.picture).all():
            raise DivergedError("the method diverged")
        return restore(check_operator(problem, result, rng, values) if checked else result)

    if readings.ndim == 1:
        return solve(readings, check)
    # A user's denoiser may expect values in the picture's range, which differences are not.
    mixed = denoiser is None
    parts = enumerate(colour.decorrelate(readings) if mixed else readings)
    return colour.recombine([solve(part, check and number == 0) for number, part in parts], mixed)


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
