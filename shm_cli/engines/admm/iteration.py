"""Plug-and-play ADMM: a data step and the denoiser in turn, at a falling noise level.

It needs nothing of the operator. It serves those that leave no white noise for message passing,
such as blurs, k-space and coarse patterns, and takes over if message passing diverges.

What the operator does not see holds no noise, while the denoiser expects some everywhere and takes
its absence for smoothness. So the last steps put fresh noise there, and their results are averaged.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shm_cli.core.errors import DivergedError
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.denoisers.base import Denoiser, Estimate, Levels, Prior
from shm_cli.engines.admm.data_step import DataStep
from shm_cli.engines.admm.variance import Average, Clues, error_variance, gather_clues
from shm_cli.engines.loop import Step
from shm_cli.noise.spikes.outliers import find_outliers
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square, slope_energy, smooth

FALLING_STEPS, QUICK_STEPS = 14, 6
FIRST_LEVEL, LOWEST_LEVEL = 0.8, 0.03
MOST_FROM_NOISE = 0.2  # With more, the canvas beyond a frame's edges would swing ever wider.
LAST_FIT = 0.25  # The result's error, in levels, as far as the last data step is concerned.


class Tuning(NamedTuple):
    """The iteration's constants.

    Attributes:
        prior_weight: Of the last estimate against the readings.
        memory: How much of ADMM's dual variable lasts a step; all of it would overshoot.
        momentum: How much of each change is repeated, while the level falls.
        fresh_noise: In levels.
        detail: The last level, over the estimate's mean slope, if the readings are exact.
        noise: The last level, over the readings' noise, if that is faint and the picture is flat.
    """

    prior_weight: float
    memory: float
    momentum: float
    fresh_noise: float
    detail: float
    noise: float


# An operator that sees each direction in full or not at all keeps the dual variable and the fresh
# noise apart. Under any other they add up, and so must be smaller.
SHARP = Tuning(prior_weight=0.6, memory=0.8, momentum=0.5, fresh_noise=0.8, detail=0.4, noise=1.0)
GRADED = Tuning(prior_weight=0.5, memory=0.4, momentum=0.7, fresh_noise=0.9, detail=0.7, noise=1.6)


@dataclass(frozen=True)
class State:
    """Where the iteration stands.

    Attributes:
        level: The noise level of the next step.
        moved: The estimate's last change.
        variance: Each pixel's expected squared error, relative to that of the level.
        fresh: The last step's fresh noise, in levels.
        average: That of the steps at the last level.
    """

    estimate: Array
    dual: Array
    spikes: Array
    level: float
    moved: Array | float = 0.0
    variance: Array | float = 1.0
    fresh: Array | float = 0.0
    average: Average | None = None
    steps: int = 0


class PlugAndPlayAdmm:
    """`problem.noise_std` must be known; `noise_estimation.py` finds it.

    Attributes:
        shown: The pixels that a result shows: of a blur's canvas, only the frame.
    """

    def __init__(self, problem: Problem, data: DataStep, prior: Prior, iterations: int) -> None:
        self.problem, self.data, self.prior = problem, data, prior
        self.tuning = SHARP if data.is_sharp else GRADED
        self.planned = FALLING_STEPS + 2 + prior.views // 2 * 2
        self.iterations = min(iterations, self.planned)
        held = max((self.planned - FALLING_STEPS) * self.iterations // self.planned, 1)
        self.falling = self.iterations - held
        self.least_level = math.sqrt(self._from_noise(1.0))
        operator = problem.operator
        read = operator.pixels_read() if operator.local else np.ones(operator.picture_shape, bool)
        self.shown = np.outer(read.any(axis=1), read.any(axis=0))

    def init(self, rng: Generator) -> State:
        start, spikes = self.data.start(), np.zeros_like(self.problem.readings)
        level = FIRST_LEVEL if self.falling else 4 * LOWEST_LEVEL
        level = max(level, self.least_level)
        return State(start, np.zeros_like(start), spikes, level, variance=self._raised(level))

    def step(self, state: State, rng: Generator) -> tuple[State, Step]:
        operator, tuning, level = self.problem.operator, self.tuning, state.level
        held = state.steps - self.falling
        fresh: Array | float = 0.0
        if held >= 0 and self.iterations - self.falling > 1:
            # In pairs of opposite sign, so that most of it cancels in the average.
            shape = operator.picture_shape
            fresh = -state.fresh if held % 2 else rng.standard_normal(shape, dtype=np.float32)
        added = tuning.fresh_noise * level * np.sqrt(state.variance, dtype=np.float32) * fresh
        ahead = state.estimate + added + (tuning.momentum * state.moved if held <= 0 else 0)
        residual = self.problem.readings - state.spikes - operator.forward(ahead - state.dual)
        weight = tuning.prior_weight * (self.data.noise_std / level) ** 2
        noisy = ahead + self.data(residual, weight, state.variance, self._unsettled(level))

        early = state.steps * FALLING_STEPS < QUICK_STEPS * self.falling
        denoiser = self.prior.quick if early else self.prior.full
        estimate, variance, _ = self._denoise(
            denoiser, noisy, level**2 * state.variance, state.steps
        )
        moved = estimate - state.estimate
        lower = level * (self._last_level(estimate) / level) ** (1 / -held) if held < 0 else level
        new = State(
            estimate=estimate,
            dual=tuning.memory * (noisy - added - estimate),
            spikes=self._spikes(state, estimate),
            level=lower,
            moved=moved if state.steps else 0.0,
            variance=self._raised(lower) * self._relative(variance, level),
            fresh=fresh,
            average=Average.of(estimate, variance, state.average) if held >= 0 else None,
            steps=state.steps + 1,
        )
        return new, Step(math.sqrt(mean_square(moved)), converged=new.steps == self.planned)

    def finish(self, state: State, rng: Generator) -> Result:
        picture, learned = self.picture(state), _average(state).variance is not None
        clues, settings = self.clues(state, rng), self.settings(state)
        variance = error_variance(clues, self.shown, settings, state.level, learned)
        variance *= self._raised(state.level)
        return Result(
            picture,
            self.problem.noise_std or 0.0,
            predicted_mse=float(variance.mean()),
            std=np.sqrt(variance) if self.problem.std else None,
            spikes=state.spikes,
            diagnostics={"std_calibrated": False},
        )

    def picture(self, state: State) -> Array:
        residual, relative = self._residual(state), self.data.relative
        misfit, energy = (np.mean(each**2 / relative) for each in (residual, self.problem.readings))
        if not misfit < 2 * energy + 1e-12:
            hint = "" if self.problem.bounds is None else "; try without --nonnegative"
            raise DivergedError(f"no picture was found that explains the readings{hint}")
        # The denoiser also shrinks what the readings tell far better than it could guess.
        weight = (self.data.noise_std / (LAST_FIT * state.level)) ** 2
        return np.asarray(_average(state).mean + self.data(residual, weight, state.variance))

    def clues(self, state: State, rng: Generator) -> Clues:
        residual, raised = self._residual(state), self._raised(state.level)
        return gather_clues(self.data, _average(state), residual, state.level, raised, rng)

    def settings(self, state: State) -> Array:
        """What the error depends on and no pixel shows. The data step may assume more noise."""
        problem, assumed = self.problem, self.data.noise_std
        levels = np.log([state.level, (problem.noise_std or 0.0) / assumed + 0.01])
        kinds = self.data.is_sharp, problem.operator.planes > 1, problem.bounds is not None
        return np.array([*levels, *kinds])

    def _residual(self, state: State) -> Array:
        explained = self.problem.operator.forward(_average(state).mean)
        return np.asarray(self.problem.readings - state.spikes - explained)

    def _last_level(self, estimate: Array) -> float:
        """Where the level should come to rest. What was lost is in proportion to what was kept."""
        planes = self.problem.operator.planes
        slope = planes * float(np.sqrt(slope_energy(estimate)[self.shown]).mean())
        return math.hypot(min(max(self.tuning.detail * slope, LOWEST_LEVEL), 0.3), self.least_level)

    def _spikes(self, state: State, estimate: Array) -> Array:
        # Earlier, the residual still holds the scene's own detail, which is as uneven as spikes.
        if not self.problem.spikes or state.steps < self.iterations // 3:
            return state.spikes
        residual = self.problem.readings - self.problem.operator.forward(estimate)
        outliers = find_outliers(residual, np.sqrt(self.data.relative))
        return np.zeros_like(residual) if outliers is None else outliers.size

    def _denoise(
        self, denoiser: Denoiser, noisy: Array, variance: Array | float, view: int
    ) -> Estimate:
        """Each plane by itself, in a new view for every step, so that the views' errors cancel."""
        count, views = self.problem.operator.planes, range(view, view + 1)
        levels = map(Levels, np.split(np.broadcast_to(variance, noisy.shape), count))
        guides = (
            [None] * count if self.problem.guide is None else np.split(self.problem.guide, count)
        )
        parts = [
            denoiser(plane, own, views, guide)
            for plane, own, guide in zip(np.split(noisy, count), levels, guides, strict=True)
        ]
        variances = [part.variance for part in parts if part.variance is not None]
        mean = np.vstack([part.mean for part in parts])
        return Estimate(mean, np.vstack(variances) if variances else None)

    def _unsettled(self, level: float) -> float:
        """`level`, with only so much of what the readings' noise adds to it."""
        return math.sqrt(level**2 - max(self.least_level**2 - MOST_FROM_NOISE**2, 0))

    def _raised(self, level: float) -> Array | float:
        """Each pixel's level over `level`, squared. It is higher among noisier readings."""
        if not np.ndim(self.data.nearby):
            return 1.0
        extra = self._from_noise(self.data.nearby) - self.least_level**2
        return np.asarray(1 + extra / level**2, np.float32)

    def _from_noise(self, relative: Array | float) -> Array | float:
        """The square of the least level, among readings of that relative variance."""
        square = relative * (self.data.noise_std / self.data.gain) ** 2
        # A level far above the picture's contrast would leave nothing of it.
        return self.tuning.noise**2 * square / (1 + 1.5 * square)

    def _relative(self, variance: Array | None, level: float) -> Array | float:
        """Errors gather where the denoiser is unsure. Taken in full, that would feed on itself."""
        if not self.data.adapts or variance is None:
            return 1.0
        variance = variance / self._raised(level)
        root = np.sqrt(smooth(variance, 4) / variance.mean() + 0.03)
        return np.asarray(root / root.mean())


class Draft(PlugAndPlayAdmm):
    """Without the last fit and the error bars."""

    def finish(self, state: State, rng: Generator) -> Result:
        return Result(_average(state).mean, 0.0, spikes=state.spikes)


def _average(state: State) -> Average:
    assert state.average is not None
    return state.average
