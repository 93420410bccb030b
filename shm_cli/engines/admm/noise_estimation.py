"""What ADMM must know before it starts: the level of the readings' noise."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.denoisers.base import Prior
from shm_cli.engines.admm.iteration import PlugAndPlayAdmm
from shm_cli.engines.loop import drive
from shm_cli.noise.spikes import fill
from shm_cli.noise.white import estimate_noise, refine_noise
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import NormalSolver
from shm_cli.operators.identity import Identity
from shm_cli.operators.survey import Survey


def noise_level(problem: Problem, surveyed: Survey, prior: Prior, rng: Generator) -> float:
    operator = problem.operator
    if operator.local:  # Behind a blur, the finest detail is all noise.
        seen, picture = operator.pixels_read(), np.zeros(operator.picture_shape, np.float32)
        picture[seen] = problem.readings
        filled, _ = fill(picture, seen.astype(np.float32), learned=prior.learned)
        level = estimate_noise(Identity(filled.shape), filled.ravel(), rng)
        return level / math.sqrt(seen.mean())
    at_most = estimate_noise(operator, problem.readings, rng)
    if surveyed.orthogonal and not (surveyed.white and operator.ratio < 0.9):
        return _refined(problem, surveyed, prior, at_most, rng)
    return _cross_validated(problem, surveyed, prior, at_most, rng)


def _refined(
    problem: Problem, surveyed: Survey, prior: Prior, at_most: float, rng: Generator
) -> float:
    """For orthogonal rows: the level of the readings' back projection, as if it were denoised."""
    operator, gain = problem.operator, math.sqrt(surveyed.row_energy)

    def measured(picture: Array) -> Array:
        return operator.adjoint(operator.forward(picture)) / surveyed.row_energy

    # A draft fills in what was not measured. Left out, its aliasing would pass for noise.
    solve = surveyed.normal_solver(operator)
    loose = at_most if problem.spikes else 0.3 * at_most  # A close fit would absorb the spikes.
    draft = _draft(replace(problem, noise_std=loose), solve, prior, rng)
    residual = problem.readings - draft.spikes - operator.forward(draft.picture)
    noisy = draft.picture + solve(residual, 0)
    return gain * refine_noise(prior.full, noisy, measured, at_most / gain, rng)


def _cross_validated(
    problem: Problem, surveyed: Survey, prior: Prior, at_most: float, rng: Generator
) -> float:
    """The level under which nine tenths of the readings best predict the others."""
    operator, readings = problem.operator, problem.readings
    used = rng.random(operator.count) > 0.1
    if min(used.sum(), (~used).sum()) < 8:
        return at_most / 4
    part = operator.subset(used)
    solve = surveyed.normal_solver(part)

    def error(level: float) -> float:
        draft = _draft(Problem(part, readings[used], level, problem.spikes), solve, prior, rng)
        # Roots, so that a few strong patterns or spikes do not decide.
        return float(np.sqrt(np.abs(readings - operator.forward(draft.picture))[~used]).mean())

    return min((share * at_most for share in (1e-3, 0.04, 0.15, 0.4, 1)), key=error)


def _draft(problem: Problem, solve: NormalSolver, prior: Prior, rng: Generator) -> Result:
    quick = replace(prior, full=prior.quick, views=1)
    return drive(PlugAndPlayAdmm(replace(problem, std=False), solve, quick, 12), rng)
