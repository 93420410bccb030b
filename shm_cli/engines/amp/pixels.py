"""Denoising and inpainting: every reading is one pixel, and some are missing or spikes."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from shm_cli.engines.amp.jacobian import posterior_variance, shrink_and_probe
from shm_cli.engines.amp.messages import LEAST_LEVEL
from shm_cli.engines.amp.noise import estimate_noise
from shm_cli.engines.amp.prior import Prior
from shm_cli.engines.loop import Step
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square
from shm_cli.operators.identity import Identity
from shm_cli.priors.impulses import find_impulses, least_spread
from shm_cli.priors.neighbours import forecasts
from shm_cli.priors.shrinker import Look, shrink, shrink_averaged
from shm_cli.problem import Problem
from shm_cli.result import Result

P = dict(hi=1.5, fall=0.8, lo=0.5, relax=1.5, refine=3, k=1.0)


@dataclass(frozen=True)
class State:
    """
    Attributes:
        trust: Each pixel's chance of being the scene plus Gaussian noise; 0 where it is missing.
        filled: The noisy picture, with the current estimate standing in as far as trust is lacking.
        doubt: The variance of that estimate's first guess.
        levels: The noise levels at which the shrinker is still to improve on it.
    """

    trust: Array
    filled: Array
    doubt: Array
    noise_std: float
    levels: tuple[float, ...]


class Pixels:
    def __init__(self, problem: Problem, prior: Prior, iterations: int) -> None:
        self.problem, self.prior, self.iterations = problem, prior, iterations
        self.seen = problem.operator.adjoint(np.ones(problem.operator.count, np.float32)) > 0
        self.noisy = problem.operator.adjoint(problem.readings.clip(-1e7, 1e7).astype(np.float32))

    def init(self, rng: Generator) -> State:
        trust = self.seen.astype(np.float32)
        if self.problem.spikes:
            trust -= find_impulses(self.noisy, self.seen, self.prior.forecast).chance
        guess, doubt = self._guess(trust)
        filled = trust * self.noisy + (1 - trust) * guess
        noise_std = self.problem.noise_std
        if noise_std is None:
            noise_std = self._noise_level(filled, trust, rng)
        levels: list[float] = []
        if (trust < 0.5).any():
            error = math.sqrt(np.average(doubt, weights=1 - trust))
            level = P["hi"] * error
            while level > max(noise_std, P["lo"] * error * 0.3):
                levels.append(level)
                level *= P["fall"]
            levels.append(max(level, noise_std))
        return State(trust, filled, doubt, noise_std, tuple(levels))

    def step(self, state: State, rng: Generator) -> tuple[State, Step]:
        if not state.levels:
            return state, Step(0.0, converged=True)
        level, *rest = state.levels
        (shrunk,) = shrink(self.prior.full, [Look(state.filled, len(rest))], level)
        filled = state.trust * self.noisy + (1 - state.trust) * shrunk
        filled = state.filled + P["relax"] * (filled - state.filled)
        change = math.sqrt(mean_square(filled - state.filled))
        return replace(state, filled=filled, levels=tuple(rest)), Step(change, not rest)

    def finish(self, state: State, rng: Generator) -> Result:
        level = max(state.noise_std, LEAST_LEVEL) * P["k"]
        views = range(self.prior.views)
        picture, diagonal = shrink_and_probe(self.prior.full, state.filled, level, rng, views)
        unseen = (1 - state.trust) * np.maximum(state.doubt - level**2, 0)
        result = Result(
            picture,
            state.noise_std,
            predicted_mse=level**2 * max(float(diagonal.mean()), 1 / picture.size) + float(unseen.mean()),
            spikes=self.problem.operator.forward((1 - state.trust) * (self.noisy - picture)),
        )
        if not self.problem.std:
            return result
        variance = posterior_variance(self.prior.full, state.filled, level, rng)
        return replace(result, std=np.sqrt(variance + unseen))

    def _guess(self, trust: Array) -> tuple[Array, Array]:
        """The mean and variance of each doubtful pixel, filling holes from their rims inward."""
        known = trust > 0.5
        guess, doubt = self.noisy * known, np.zeros_like(self.noisy)
        least = least_spread(self.noisy, self.seen)
        pixels = np.flatnonzero(trust < 0.999)
        for some, forecast in forecasts(self.prior.forecast, guess, known, pixels, least):
            guess.flat[some], doubt.flat[some] = forecast.expected(), forecast.variance()
        return guess, doubt

    def _noise_level(self, filled: Array, trust: Array, rng: Generator) -> float:
        level = estimate_noise(Identity(filled.shape), filled.ravel(), rng) / math.sqrt(trust.mean())
        if P.get("log"): P["log"].append(level)
        for _ in range(P["refine"] if level > LEAST_LEVEL else 0):
            shrunk, diagonal = shrink_and_probe(self.prior.full, filled, level, rng, range(1))
            level = math.sqrt(np.sum(trust * (filled - shrunk) ** 2) / np.sum(trust * (1 - diagonal)))
            if P.get("log"): P["log"].append(level)
        return level
