"""Choose the way from an operator's readings to a result."""

from dataclasses import replace

import numpy as np

from shm_cli.core.result import Result
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.solver.denoising.frame import Frame
from shm_cli.solver.denoising.run import denoise_frame
from shm_cli.solver.job import Job, Watch
from shm_cli.solver.pipeline import run_engine


def solve(job: Job, operator: Operator, channels: Array, watch: Watch) -> Result:
    """The readings are finite, with one channel in each row. The result has its channels first."""
    result = _with_closed_edges(job, operator, channels, watch)
    result = result or _solve(job, operator, channels, watch)
    return replace(result, picture=result.picture.clip(0)) if job.nonnegative else result


def _with_closed_edges(
    job: Job, operator: Operator, channels: Array, watch: Watch
) -> Result | None:
    """For a blur with open edges, if its readings were evidently made with others."""
    if operator.psf is None:
        return None
    from shm_cli.solver.edges import likelier_edges  # Other operators do not wait for SciPy.

    if (closed := likelier_edges(operator, channels.mean(axis=0))) is None:
        return None
    result = _solve(job, closed[1], channels, watch)
    if not result.diagnostics.get("operator_check", {}).get("passed", True):
        return None
    return replace(result, diagnostics=result.diagnostics | {"solved_with": closed[0]})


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
