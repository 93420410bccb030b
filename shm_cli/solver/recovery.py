"""Choose the way from an operator's readings to a result."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from shm_cli.core.errors import DivergedError
from shm_cli.core.result import Result
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import smooth
from shm_cli.operators.base import Operator
from shm_cli.solver.denoising.frame import Frame
from shm_cli.solver.denoising.run import denoise_frame
from shm_cli.solver.job import Job, Watch
from shm_cli.solver.pipeline import run_engine

DEEPEST_DIP = 0.01  # Of the peak, in a scene that is nowhere below 0.


def solve(job: Job, operator: Operator, channels: Array, watch: Watch) -> Result:
    """The readings are finite, with one channel in each row. The result has its channels first."""
    result = _with_evident_option(job, operator, channels, watch)
    result = result or _solve(job, operator, channels, watch)
    return replace(result, picture=result.picture.clip(0)) if job.nonnegative else result


def _with_evident_option(
    job: Job, operator: Operator, channels: Array, watch: Watch
) -> Result | None:
    """For a blur with open edges, if its readings show what the user did not say."""
    if operator.psf is None:
        return None
    from shm_cli.solver import edges  # Other operators do not wait for SciPy.

    if (closed := edges.likelier_edges(operator, channels.mean(axis=0))) is not None:
        return _if_sound(_solve(job, closed[1], channels, watch), closed[0])
    ours = job.method.engine == "amp" and job.denoiser is None
    if ours and not job.nonnegative and edges.is_lensless(operator, channels):
        with suppress(DivergedError):
            result = _solve(replace(job, nonnegative=True), operator, channels, watch)
            # The engine's last fit is free, and goes below 0 where the readings demand it.
            regions = smooth(result.picture, 2)
            if regions.min() > -DEEPEST_DIP * regions.max():
                return _if_sound(replace(result, picture=result.picture.clip(0)), "--nonnegative")
    return None


def _if_sound(result: Result, option: str) -> Result | None:
    if not result.diagnostics.get("operator_check", {}).get("passed", True):
        return None
    return replace(result, diagnostics=result.diagnostics | {"solved_with": option})


def _solve(job: Job, operator: Operator, channels: Array, watch: Watch) -> Result:
    reads_pixels = operator.row_energy == 1
    if job.method.engine != "amp" or not operator.local or not (reads_pixels or job.spikes):
        return run_engine(job, operator, channels, watch)

    # These readings form a picture, whose spikes show by their shape.
    seen = operator.pixels_read()

    def laid_out(values: Array) -> Array:
        picture = np.full((len(values), *seen.shape), np.nan)
        picture[:, seen] = values
        return picture

    levels = None if job.noise.noise_map is None else laid_out(job.noise.noise_map)
    of_pixels = replace(
        job, noise=replace(job.noise, noise_map=levels), spikes_only=not reads_pixels
    )
    result = denoise_frame(Frame(laid_out(channels), of_pixels), [], watch)
    spikes = None if result.spikes is None else result.spikes[:, seen]
    if not reads_pixels:
        result = run_engine(replace(job, spikes=False), operator, result.picture[:, seen], watch)
    return replace(result, spikes=spikes)
