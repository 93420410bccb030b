"""One plane whose noise is known, through the engine that the job names."""

from dataclasses import replace

import numpy as np

from shm_cli.core.result import Result
from shm_cli.denoisers.base import Prior
from shm_cli.engines.amp import ITERATIONS, labelled
from shm_cli.engines.loop import drive
from shm_cli.engines.pixels import PixelProblem, Pixels
from shm_cli.engines.progress import by_tiles
from shm_cli.noise.options import NoiseOptions
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned, enlarged, smooth
from shm_cli.operators.base import Operator
from shm_cli.operators.derived import Weighted
from shm_cli.operators.mask import Mask
from shm_cli.solver.job import Job, Watch
from shm_cli.solver.pipeline import run_engine, with_caveat

CELL = 16
LEAST_VARIANCE = 0.1  # Of the mean. Weights that differ more would stall the paper's engines.


def solve_plane(problem: PixelProblem, job: Job, prior: Prior, watch: Watch) -> Result:
    if job.method.engine == "amp":
        engine = Pixels(problem, prior, job.method.iterations or ITERATIONS, watch.std)
        engine.prior, progress = by_tiles(prior, watch.progress, problem.filled.size, engine.passes)
        result = drive(engine, np.random.default_rng(job.seed), progress)
        result = with_caveat(labelled(result, "pixels"), job)
    else:
        result = _by_the_papers_engine(problem, job, watch)
    _keep_brightness(result.picture, problem)
    return result


def _by_the_papers_engine(problem: PixelProblem, job: Job, watch: Watch) -> Result:
    """It is told each pixel's level, but not the spectrum. One white level it infers itself."""
    seen, levels = problem.trust >= min(0.5, problem.trust.max()), problem.levels
    operator: Operator = Mask(seen)
    readings, level = problem.filled[seen].astype(np.float64), problem.level
    if np.ndim(levels.variance):
        weights = 1 / np.sqrt((np.asarray(levels.variance)[seen] / level**2).clip(LEAST_VARIANCE))
        operator, readings = Weighted(operator, weights), weights * readings
    plain = job.noise.is_inferred and levels.spectrum is None and not np.ndim(levels.variance)
    job = replace(job, noise=NoiseOptions(noise_std=None if plain else level), spikes=False)
    return run_engine(job, operator, readings[None], watch).with_arrays(lambda array: array[0])


def _keep_brightness(mean: Array, problem: PixelProblem) -> None:
    """Put back what the residual holds over large areas, where it is a bias and not noise.

    Levels that come from the counts themselves favour the pixels that happen to be low.
    """
    residual = problem.filled - mean
    residual = binned(np.multiply(residual, problem.trust, out=residual), CELL)
    if np.ndim(problem.levels.variance):
        mean += enlarged(smooth(residual, 2), CELL, mean.shape)
    else:
        mean += residual.mean()
