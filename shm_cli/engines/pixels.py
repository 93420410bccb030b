"""Denoising and inpainting: every reading is one pixel, and some are missing or spikes."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.denoisers.jacobian import posterior_variance, shrink_and_probe
from shm_cli.denoisers.tiling import LEAST_LEVEL, Look, shrink
from shm_cli.engines.local import lay_out
from shm_cli.engines.loop import Step
from shm_cli.engines.prior import Prior
from shm_cli.noise.spikes import fill, find_spikes
from shm_cli.noise.white import estimate_noise, refine_noise
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import dilate, mean_square, slope_energy, smooth
from shm_cli.operators.identity import Identity

RELAXATION = 1.5  # A stand-in moves only a little in each step, so it is moved further.


@dataclass(frozen=True)
class State:
    """The picture as the shrinker will see it.

    Attributes:
        trust: Each pixel's chance of being the scene plus Gaussian noise; 0 where it is missing.
        filled: The noisy picture, with the current estimate standing in as far as trust is lacking.
        doubt: The variance that a stand-in has beyond the noise's.
        levels: The noise levels at which the shrinker is still to improve on the stand-ins.
    """

    trust: Array
    filled: Array
    doubt: Array
    noise_std: float
    levels: tuple[float, ...]


class Pixels:
    def __init__(self, problem: Problem, prior: Prior, iterations: int) -> None:
        self.problem, self.prior, self.iterations = problem, prior, iterations
        self.noisy, self.seen = lay_out(problem.operator, problem.readings)

    def init(self, rng: Generator) -> State:
        trust = self.seen.astype(np.float32)
        if self.problem.spikes:
            trust -= find_spikes(self.noisy, self.seen, learned=self.prior.learned)
        filled, width = fill(self.noisy, trust, learned=self.prior.learned)
        noise_std = self.problem.noise_std
        if noise_std is None:
            noise_std = self._noise_level(filled, trust, rng)
        # The shrinker sees further than a forecast does, and removes over half of its error.
        doubt = 0.4 * (1 - trust) * np.maximum(width**2 - noise_std**2, 0)
        levels = [max(level, noise_std, LEAST_LEVEL) for level in _schedule(trust < 0.5, doubt)]
        self.iterations = min(self.iterations, max(len(levels), 1))
        return State(trust, filled, doubt, noise_std, tuple(levels))

    def step(self, state: State, rng: Generator) -> tuple[State, Step]:
        if not state.levels:
            return state, Step(0.0, converged=True)
        level, *rest = state.levels
        (shrunk,) = shrink(self.prior.full, [Look(state.filled, len(rest))], level)
        move = RELAXATION * (state.trust * self.noisy + (1 - state.trust) * shrunk - state.filled)
        state = replace(state, filled=state.filled + move, levels=tuple(rest))
        return state, Step(math.sqrt(mean_square(move)), converged=not rest)

    def finish(self, state: State, rng: Generator) -> Result:
        level, views = max(state.noise_std, LEAST_LEVEL), range(self.prior.views)
        picture, diagonal = shrink_and_probe(self.prior.full, state.filled, level, rng, views)
        # The shrinker takes stand-ins for readings, and so thinks it has more than it does.
        share = float(state.trust.mean())
        used = max(float(diagonal.mean()), 1 / picture.size) / share
        result = Result(
            picture,
            state.noise_std,
            predicted_mse=level**2 * used + float(state.doubt.mean()),
            spikes=((1 - state.trust) * (self.noisy - picture))[self.seen],
            diagnostics={"std_calibrated": share > 0.8},
        )
        if not self.problem.std:
            return result
        variance = posterior_variance(self.prior.full, state.filled, level, rng)
        return replace(result, std=np.sqrt(variance / share + state.doubt))

    def _noise_level(self, filled: Array, trust: Array, rng: Generator) -> float:
        # Saturated or padded parts hold no noise, and would pull the level down.
        steps = slope_energy(filled)
        telling = (trust > 0.5) & (smooth(steps, 2) > 0)
        if np.sum(steps[telling] == 0) >= 0.55 * telling.sum():
            return 0.0  # Flat shapes with hard edges: noise would not leave most steps at 0.
        share = float(trust.mean())
        level = estimate_noise(Identity(filled.shape), filled.ravel(), rng) / math.sqrt(share)
        if filled.size > 300**2 and share > 0.9:
            return level  # A large picture has calm blocks enough.
        return refine_noise(self.prior.full, filled, lambda picture: telling * picture, level, rng)


def _schedule(missing: Array, doubt: Array) -> list[float]:
    """The falling levels at which to refine the stand-ins, from above their error to below it."""
    has_holes = not dilate(~missing).all()
    if not has_holes and missing.mean() < 1e-3:
        return []
    errors = np.sqrt(doubt[missing])
    typical = math.sqrt(mean_square(errors)) + LEAST_LEVEL
    if has_holes or missing.mean() > 0.2:
        # An edge is carried across a hole only at a level that its misplaced part falls below.
        highest = 3 * max(typical, float(np.quantile(errors, 0.95)) * has_holes)
        return np.geomspace(highest, 0.6 * typical, 10).tolist()
    return [1.5 * typical, typical, 0.6 * typical]  # Among good pixels, forecasts are nearly right.
