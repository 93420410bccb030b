"""Denoising and inpainting: every reading is one pixel, and some are missing or spikes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from shm_cli.core.result import Result
from shm_cli.denoisers.base import LEAST_LEVEL, Levels, Prior
from shm_cli.denoisers.ensemble import best_estimate
from shm_cli.denoisers.jacobian import posterior_variance
from shm_cli.engines.loop import Step
from shm_cli.noise.residual import residual_power
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned, dilate, enlarged, mean_square, slope_energy, smooth

RELAXATION = 1.5  # A stand-in moves only a little in each step, so it is moved further.


@dataclass(frozen=True)
class PixelProblem:
    """A noisy plane whose noise is known.

    Attributes:
        filled: The plane, with predictions standing in as far as `trust` is lacking.
        trust: Each pixel's chance of being the scene plus noise; 0 where it is missing.
        spread: The variance of each prediction.
        guide: What the denoiser may take as one.
    """

    filled: Array
    trust: Array
    spread: Array | float
    levels: Levels
    guide: Array | None = None

    @property
    def level(self) -> float:
        """The root of the mean variance."""
        return math.sqrt(np.mean(self.levels.variance))


@dataclass(frozen=True)
class State:
    """The plane as the denoiser will see it, and the levels at which it is still to be refined."""

    filled: Array
    levels: tuple[float, ...]


class Pixels:
    """The denoiser improves on the stand-ins at falling levels, and then denoises the whole."""

    def __init__(self, problem: PixelProblem, prior: Prior, iterations: int, std: bool) -> None:
        self.problem, self.prior, self.std = problem, prior, std
        self.share = float(problem.trust.mean())
        self.excess: Array | float = 0.0  # The variance that a stand-in has beyond the noise's.
        self.schedule: list[float] = []
        self.held = problem.trust  # How far each pixel is held to its first value.
        if np.ndim(problem.spread):
            beyond = np.maximum(problem.spread - problem.levels.variance, 0)
            # The denoiser sees further than a prediction does, and removes over half of its error.
            self.excess = excess = 0.4 * (1 - problem.trust) * beyond
            # A prediction that is as good as a reading needs no refining.
            sureness = problem.levels.variance / (problem.levels.variance + beyond)
            self.held = np.maximum(problem.trust, sureness**2 * _holes(problem.trust))
            self.schedule = _schedule((problem.trust < 0.5) & (problem.spread > 0), excess)
        self.iterations = min(iterations, max(len(self.schedule), 1))

    @property
    def passes(self) -> float:
        """Of the full denoiser over the plane, in all."""
        pixels = self.problem.filled.size
        each = self.prior.quick_cost if self.prior.is_large(pixels) else 1
        last = self.prior.last_passes(pixels, guided=self.problem.guide is not None)
        return each * len(self.schedule[: self.iterations]) + last

    def init(self, rng: Generator) -> State:
        return State(self.problem.filled, tuple(self.schedule))

    def step(self, state: State, rng: Generator) -> tuple[State, Step]:
        if not state.levels:
            return state, Step(0.0, converged=True)
        (level, *rest), problem = state.levels, self.problem
        levels, view = _at_least(problem.levels, level**2), range(len(rest), len(rest) + 1)
        denoiser = self.prior.quick if self.prior.is_large(state.filled.size) else self.prior.full
        mean = denoiser(state.filled, levels, view, problem.guide).mean
        move = RELAXATION * (mean + self.held * (problem.filled - mean) - state.filled)
        change = math.sqrt(mean_square(move))
        return State(state.filled + move, tuple(rest)), Step(change, converged=not rest)

    def finish(self, state: State, rng: Generator) -> Result:
        denoiser, levels = self.prior.full, self.problem.levels
        estimate = best_estimate(
            self.prior, self._evenly_noisy(state.filled, rng), levels, self.problem.guide
        )
        variance = posterior_variance(denoiser, state.filled, levels, estimate, rng, self.std)
        trust = self.problem.trust
        residual = residual_power(state.filled, trust, levels, estimate._replace(variance=variance))
        if self.share < 1:
            # The denoiser takes stand-ins for readings, and so thinks it has more than it does.
            # The constants were fitted by likelihood on the tuning photographs.
            variance /= enlarged(smooth(binned(trust, 4)), 4, trust.shape).clip(0.2) ** 2.1
            detail = smooth(slope_energy(estimate.mean), 2)
            variance += 0.4 * self.excess + 0.08 * (1 - trust) * detail
        return Result(
            estimate.mean,
            self.problem.level,
            predicted_mse=float(variance.mean()),
            std=np.sqrt(variance) if self.std else None,
            diagnostics={"std_calibrated": self.share > 0.8, "residual": residual},
        )

    def _evenly_noisy(self, filled: Array, rng: Generator) -> Array:
        """With noise in the holes. Beside a smooth area, real noise would look like texture."""
        if self.share == 1 or self.problem.levels.spectrum is not None:
            return filled
        holes = _holes(self.problem.trust)
        if not holes.any():
            return filled
        level = np.sqrt(np.broadcast_to(self.problem.levels.variance, holes.shape)[holes])
        filled = filled.copy()
        filled[holes] += level * rng.standard_normal(len(level))
        return filled


def _holes(trust: Array) -> Array:
    """The missing pixels that are not merely scattered."""
    return dilate(~dilate(trust > 0.5))


def _at_least(levels: Levels, least: float) -> Levels:
    """`levels`, with white noise added up to a variance of `least`."""
    variance = np.maximum(levels.variance, least)
    own = float(np.mean(levels.variance) / np.mean(variance))
    spectrum = None if levels.spectrum is None else own * levels.spectrum + 1 - own
    return Levels(variance, spectrum, own * levels.gain)


def _schedule(missing: Array, excess: Array) -> list[float]:
    """The falling levels at which to refine the stand-ins, from above their error to below it."""
    has_holes = not dilate(~missing).all()
    if not has_holes and missing.mean() < 1e-3:
        return []
    errors = np.sqrt(excess[missing])
    typical = math.sqrt(mean_square(errors)) + LEAST_LEVEL
    if has_holes or missing.mean() > 0.2:
        # An edge is carried across a hole only at a level that its misplaced part falls below.
        highest = 3 * max(typical, float(np.quantile(errors, 0.95)) * has_holes)
        return np.geomspace(highest, 0.6 * typical, 10).tolist()
    return [1.5 * typical, typical, 0.6 * typical]  # Among good pixels, predictions are near.
