"""What ADMM must know before it starts: the level of the readings' noise."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import fft

from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.denoisers.base import Prior
from shm_cli.engines.admm.data_step import make_data_step
from shm_cli.engines.admm.iteration import Draft
from shm_cli.engines.loop import drive
from shm_cli.noise.spikes import fill
from shm_cli.noise.white import estimate_noise, refine_noise
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import smooth
from shm_cli.operators.identity import Identity
from shm_cli.operators.survey import Survey


def noise_level(problem: Problem, surveyed: Survey, prior: Prior, rng: Generator) -> float:
    operator = problem.operator
    if operator.psf is not None:
        return _behind_a_blur(problem, operator.psf, prior, rng)
    at_most = estimate_noise(operator, problem.readings, rng)
    if surveyed.orthogonal and not (surveyed.white and operator.ratio < 0.9):
        return _refined(problem, surveyed, prior, at_most, rng)
    return _cross_validated(problem, surveyed, prior, at_most, rng)


def _behind_a_blur(problem: Problem, psf: Array, prior: Prior, rng: Generator) -> float:
    """The lower of two bounds: calm blocks' finest detail, and what the blur passes least."""
    read = problem.operator.pixels_read()
    seen = read[np.ix_(read.any(axis=1), read.any(axis=0))]
    frame: Array = np.zeros(seen.shape, np.float32)
    frame[seen] = problem.readings
    frame, _ = fill(frame, seen.astype(np.float32), learned=prior.learned)
    level = estimate_noise(Identity(frame.shape), frame.ravel(), rng)
    if frame.size >= 48**2:
        size = np.maximum(frame.shape, psf.shape).tolist()
        taper = np.outer(*(np.hanning(side + 2)[1:-1] for side in frame.shape))
        power = np.abs(fft.rfft2(taper * (frame - frame.mean()), size)) ** 2 / np.sum(taper**2)
        squares = fft.fftfreq(size[0])[:, None] ** 2 + fft.rfftfreq(size[1]) ** 2
        scene = smooth(np.abs(fft.rfft2(psf, size)) ** 2) / (squares + 1e-9)
        level = min(level, 1.05 * math.sqrt(power[scene <= np.quantile(scene, 0.15)].mean()))
    return level / math.sqrt(seen.mean())


def _refined(
    problem: Problem, surveyed: Survey, prior: Prior, at_most: float, rng: Generator
) -> float:
    """For orthogonal rows: the level of the readings' back projection, as if it were denoised."""
    operator, gain = problem.operator, math.sqrt(surveyed.row_energy)

    def measured(picture: Array) -> Array:
        return operator.adjoint(operator.forward(picture)) / surveyed.row_energy

    # A draft fills in what was not measured. Left out, its aliasing would pass for noise. The first
    # fits closely, so as to keep texture, unless it would then absorb spikes.
    level = at_most if problem.spikes else 0.3 * at_most
    for _ in range(2):
        draft = _draft(replace(problem, noise_std=level), surveyed, prior, rng)
        residual = problem.readings - draft.spikes - operator.forward(draft.picture)
        noisy = draft.picture + operator.adjoint(residual) / surveyed.row_energy
        refined = gain * refine_noise(prior.quick, noisy, measured, at_most / gain, rng)
        level, drafted = min(refined, at_most), level
        if level < 1.5 * drafted or level == at_most:
            break
    return level


def _cross_validated(
    problem: Problem, surveyed: Survey, prior: Prior, at_most: float, rng: Generator
) -> float:
    """The level under which nine tenths of the readings best predict the others."""
    operator, readings = problem.operator, problem.readings
    used = rng.random(operator.count) > 0.1
    if min(used.sum(), (~used).sum()) < 8:
        return at_most / 4
    part = operator.subset(used)

    def error(level: float) -> float:
        draft = _draft(Problem(part, readings[used], level, problem.spikes), surveyed, prior, rng)
        # Roots, so that a few strong patterns or spikes do not decide.
        return float(np.sqrt(np.abs(readings - operator.forward(draft.picture))[~used]).mean())

    return min((share * at_most for share in (1e-3, 0.04, 0.15, 0.4, 1)), key=error)


def _draft(problem: Problem, surveyed: Survey, prior: Prior, rng: Generator) -> Result:
    quick = replace(prior, full=prior.quick, views=1)
    return drive(Draft(problem, make_data_step(problem, surveyed), quick, 10), rng)
