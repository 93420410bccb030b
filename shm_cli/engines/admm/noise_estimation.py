"""What ADMM must know before it starts: the level of the readings' noise."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import fft

from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.denoisers import make_prior
from shm_cli.denoisers.base import Prior
from shm_cli.engines.admm.data_step import make_data_step
from shm_cli.engines.admm.iteration import Draft
from shm_cli.engines.loop import drive
from shm_cli.noise.auto import white_share
from shm_cli.noise.inference import find_noise, infer
from shm_cli.noise.model import Noise, Observed
from shm_cli.noise.options import NoiseOptions
from shm_cli.noise.patches import FINENESS
from shm_cli.noise.spikes import fill
from shm_cli.noise.white import estimate_noise, refine_noise
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square, smooth
from shm_cli.operators.identity import Identity
from shm_cli.operators.survey import Survey

UNEVEN = 1.2  # Levels that differ less are taken as one.
LEAST_FLOOR = 1e-3  # A detector's noise has at least this white share, if only from rounding.
FORETOLD = 0.15  # Grain that is predicted but for this share of its variance is no noise.
_PASSED = FINENESS <= 5  # The low frequencies, which a blur passes.


def with_noise_level(problem: Problem, surveyed: Survey, prior: Prior, rng: Generator) -> Problem:
    operator = problem.operator
    if problem.noise_std is not None:
        return problem
    if operator.psf is not None:
        return _behind_a_blur(problem, operator.psf, surveyed, prior, rng)
    at_most = estimate_noise(operator, problem.readings, rng)
    plain = surveyed.orthogonal and not (surveyed.white and operator.ratio < 0.9)
    level = (_refined if plain else _cross_validated)(problem, surveyed, prior, at_most, rng)
    return replace(problem, noise_std=level)


def _behind_a_blur(
    problem: Problem, psf: Array, surveyed: Survey, prior: Prior, rng: Generator
) -> Problem:
    """The readings are a detector's frame, whose noise may be uneven and correlated."""
    read = problem.operator.pixels_read()
    cut = np.ix_(read.any(axis=1), read.any(axis=0))
    seen = read[cut]
    frame: Array = np.zeros(seen.shape, np.float32)
    frame[seen] = problem.readings
    frame, _ = fill(frame, trust := seen.astype(np.float32), learned=prior.learned)
    white = replace(problem, noise_std=_white_level(frame, psf, rng) / math.sqrt(seen.mean()))
    if problem.noise_model == "white":
        return white
    observed = Observed(frame, trust, None if problem.guide is None else problem.guide[cut])
    noise = _real_noise(observed, problem.noise_model, prior.learned)
    if noise is None:
        return white
    variance = np.broadcast_to(noise.variance_in(observed.lit_by), seen.shape)[seen]
    if noise.spectrum is not None:
        # A function as wide as a lensless camera's turns the scene's own detail into grain.
        wide = 16 * psf.size >= seen.size
        if wide and _patches_missed(white, seen, surveyed, prior, rng) < FORETOLD * variance.mean():
            return white
        variance = variance * noise.spectrum[_PASSED].mean()
    levels = np.sqrt(variance, dtype=np.float64)
    noise_map = levels if levels.max() > UNEVEN * levels.min() else None
    return replace(problem, noise_std=math.sqrt(mean_square(levels)), noise_map=noise_map)


def _real_noise(observed: Observed, model: str, learned: bool) -> Noise | None:
    """None for plain white noise."""
    # The scene's own prior may hold bounds, or be the user's.
    prior = make_prior("learned" if learned else "tree", "fast")
    if observed.brightness is None:
        noise = find_noise(observed, NoiseOptions(model), prior)
    else:
        noise = infer(observed, model, prior)
    if noise.is_uniform and noise.spectrum is None:
        return None
    # Without a floor, it is the blurred scene itself and no noise at all.
    return None if white_share(noise.spectrum) < LEAST_FLOOR else noise


def _patches_missed(
    problem: Problem, seen: Array, surveyed: Survey, prior: Prior, rng: Generator
) -> float:
    """The mean squared error where the rest of the frame predicts patches wider than any grain."""
    used = ~np.outer(*((np.arange(side) - 6) % 16 < 5 for side in seen.shape))[seen]
    if (~used).sum() < 50:
        return math.inf
    operator, readings = problem.operator, problem.readings
    rest = Problem(operator.subset(used), readings[used], problem.noise_std, problem.spikes)
    draft = _draft(rest, surveyed, prior, rng)
    return mean_square((readings - operator.forward(draft.picture))[~used])


def _white_level(frame: Array, psf: Array, rng: Generator) -> float:
    """The lower of two bounds: calm blocks' finest detail, and what the blur passes least."""
    level = estimate_noise(Identity(frame.shape), frame.ravel(), rng)
    if frame.size < 48**2:
        return level
    size = np.maximum(frame.shape, psf.shape).tolist()
    taper = np.outer(*(np.hanning(side + 2)[1:-1] for side in frame.shape))
    power = np.abs(fft.rfft2(taper * (frame - frame.mean()), size)) ** 2 / np.sum(taper**2)
    squares = fft.fftfreq(size[0])[:, None] ** 2 + fft.rfftfreq(size[1]) ** 2
    scene = smooth(np.abs(fft.rfft2(psf, size)) ** 2) / (squares + 1e-9)
    return min(level, 1.05 * math.sqrt(power[scene <= np.quantile(scene, 0.15)].mean()))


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
