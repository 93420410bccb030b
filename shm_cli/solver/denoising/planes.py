"""One plane whose noise is known, through the engine that the job names."""

from dataclasses import replace

import numpy as np

from shm_cli.core.result import Result
from shm_cli.denoisers.base import Levels, Prior
from shm_cli.engines.amp import ITERATIONS, labelled
from shm_cli.engines.loop import drive
from shm_cli.engines.pixels import PixelProblem, Pixels
from shm_cli.engines.progress import by_tiles
from shm_cli.noise.options import NoiseOptions
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned, enlarged, mean_square, smooth
from shm_cli.operators.base import Operator
from shm_cli.operators.derived import Weighted
from shm_cli.operators.mask import Mask
from shm_cli.solver.job import Job, Watch
from shm_cli.solver.pipeline import run_engine, with_caveat

CELL = 16
LEAST_VARIANCE = 0.1  # Of the mean. Weights that differ more would stall the paper's engines.
FEW_PHOTONS, LEAST_SIDE = 0.25, 32  # With fewer in a pixel, the denoiser's blocks are too small.
SHARP = 1.2  # Detail with this many times the noise's energy is not given up.


def solve_plane(problem: PixelProblem, job: Job, prior: Prior, watch: Watch) -> Result:
    if job.method.engine == "amp":
        engine = Pixels(problem, prior, job.method.iterations or ITERATIONS, watch.std)
        engine.prior, progress = by_tiles(prior, watch.progress, problem.filled.size, engine.passes)
        result = drive(engine, np.random.default_rng(job.seed), progress)
        result = with_caveat(labelled(result, "pixels"), job)
        if job.denoiser is None:
            _pool_photons(result.picture, problem.filled, problem.levels, prior)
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


def _pool_photons(mean: Array, counts: Array, levels: Levels, prior: Prior) -> None:
    """Where photons are few, estimate the light again from larger pixels, in place.

    What is bright enough for its own pixels is taken out first, so that it stays sharp.
    """
    gain = levels.gain
    if not gain or min(mean.shape) < LEAST_SIDE or levels.spectrum is not None:
        return
    if np.mean(np.minimum(levels.variance, gain**2)) > FEW_PHOTONS * gain**2:
        return
    excess = mean - np.median(mean)
    bright = excess * (excess / (FEW_PHOTONS * gain) - 1).clip(0, 1)
    pooled = binned(counts - bright, 2)
    # White noise in four times the pixels has a quarter of the energy. The rest is the scene's.
    if _roughness(binned(pooled, 2)) > SHARP * _roughness(pooled) / 4:
        return
    variance = binned(np.broadcast_to(levels.variance, mean.shape), 2)
    levels = Levels(variance / 4, gain=gain / 4)
    coarse = prior.full(pooled, levels, range(prior.views_of(mean.size))).mean
    _pool_photons(coarse, pooled, levels, prior)
    mean[...] = bright + enlarged(coarse, 2, mean.shape)


def _roughness(plane: Array) -> float:
    return mean_square(plane - smooth(plane, 4))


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
