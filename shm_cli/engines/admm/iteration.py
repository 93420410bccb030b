"""Plug-and-play ADMM: a data step and the denoiser in turn, at a falling noise level.

It needs nothing of the operator. It serves those that leave no white noise for message passing,
such as blurs and coarse Hadamard patterns, and takes over if message passing diverges.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from shm_cli.core.errors import DivergedError
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.denoisers.base import Levels, Prior
from shm_cli.engines.loop import Step
from shm_cli.noise.spikes.outliers import find_outliers
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square, slope_energy, smooth, typical_picture
from shm_cli.operators.base import NormalSolver

STEPS = 20
LOWEST_LEVEL = 0.12  # Below it the denoiser no longer fills in what was not measured.
PRIOR_WEIGHT = 0.7
MEMORY = 0.85  # How much of ADMM's dual variable lasts a step; all of it would overshoot.


@dataclass(frozen=True)
class State:
    estimate: Array
    dual: Array
    spikes: Array
    steps: int = 0


class PlugAndPlayAdmm:
    """`problem.noise_std` must be known; `noise_estimation.py` finds it."""

    def __init__(
        self, problem: Problem, solve: NormalSolver, prior: Prior, iterations: int
    ) -> None:
        self.problem, self.solve, self.prior = problem, solve, prior
        self.iterations = min(iterations, STEPS)
        self.noise_std = problem.noise_std or 0.0
        gain = math.sqrt(mean_square(problem.readings) * problem.operator.ratio)
        last = max(LOWEST_LEVEL, self.noise_std / (gain or 1))
        self.levels = np.geomspace(last, max(1, last), self.iterations)[::-1].tolist()

    def init(self, rng: Generator) -> State:
        nothing = np.zeros(self.problem.operator.picture_shape, np.float32)
        return State(nothing, nothing, np.zeros_like(self.problem.readings))

    def step(self, state: State, rng: Generator) -> tuple[State, Step]:
        operator, readings = self.problem.operator, self.problem.readings
        level, steps = self.levels[state.steps], state.steps + 1
        residual = readings - state.spikes - operator.forward(state.estimate - state.dual)
        noisy = state.estimate + self.solve(residual, self._weight(level))
        views = range(2 * steps, 2 * steps + min(2, self.prior.views))
        estimate = self.prior.full(noisy, Levels(level**2), views).mean

        spikes = state.spikes
        # Earlier, the residual still holds the scene's own detail, which is as uneven as spikes.
        if self.problem.spikes and steps >= self.iterations // 3:
            outliers = find_outliers(readings - operator.forward(estimate))
            spikes = np.zeros_like(spikes) if outliers is None else outliers.size
        change = math.sqrt(mean_square(estimate - state.estimate))
        state = State(estimate, MEMORY * (noisy - estimate), spikes, steps)
        return state, Step(change, converged=steps == STEPS)

    def finish(self, state: State, rng: Generator) -> Result:
        readings = self.problem.readings
        misfit = mean_square(readings - self.problem.operator.forward(state.estimate))
        if not misfit < 2 * mean_square(readings) + 1e-12:
            raise DivergedError("no picture was found that explains the readings")
        variance = self._variance(state.estimate, rng)
        result = Result(
            state.estimate,
            self.noise_std,
            predicted_mse=float(variance.mean()),
            spikes=state.spikes,
            diagnostics={"std_calibrated": False},
        )
        return replace(result, std=np.sqrt(variance)) if self.problem.std else result

    def _weight(self, level: float) -> float:
        return PRIOR_WEIGHT * (self.noise_std / level) ** 2

    def _variance(self, estimate: Array, rng: Generator) -> Array:
        """A rough guess: the lost detail lies where the kept detail is, in a typical proportion."""
        operator, weight = self.problem.operator, self._weight(self.levels[-1])
        typical = typical_picture(operator.picture_shape)
        kept = self.solve(operator.forward(typical), weight)
        lost_share = mean_square(typical - kept) / (float(slope_energy(kept).mean()) or 1)
        noise = self.solve(self.noise_std * rng.standard_normal(operator.count), weight)
        detail = smooth(slope_energy(estimate), 3)
        # The denoiser wins back most of what this linear step loses, and removes most of its noise.
        return 0.1 * lost_share * (detail + 0.3 * detail.mean()) + 0.15 * mean_square(noise)
