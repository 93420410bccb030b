"""The safe iteration: a data step and the shrinker in turn, at a falling noise level.

It needs nothing of the operator. It serves those that leave no white noise for message passing,
such as blurs and coarse Hadamard patterns, and takes over if message passing diverges.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from shm_cli.engines.amp.noise import estimate_noise
from shm_cli.engines.amp.prior import Prior
from shm_cli.engines.amp.solvers import make_solver
from shm_cli.engines.amp.survey import Survey
from shm_cli.engines.loop import Step
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square
from shm_cli.priors.shrinker import Look, shrink
from shm_cli.problem import Problem
from shm_cli.result import Result

P = dict(hi=1.0, lo=0.05, steps=20, kappa=0.3, end=1.0, dual=0.0, mom=0.0)


@dataclass(frozen=True)
class State:
    estimate: Array
    previous: Array
    dual: Array
    noise_std: float
    levels: tuple[float, ...]


class Annealing:
    def __init__(self, problem: Problem, kind: Survey, prior: Prior, iterations: int) -> None:
        self.problem, self.kind, self.prior = problem, kind, prior
        self.iterations = min(iterations, P["steps"])
        self.solve = make_solver(problem.operator, kind)

    def init(self, rng: Generator) -> State:
        operator, noise_std = self.problem.operator, self.problem.noise_std
        if noise_std is None:
            noise_std = estimate_noise(operator, self.problem.readings, rng)
        gain = self.kind.row_energy if self.kind.orthogonal else 1.0
        last = max(P["lo"], P["end"] * noise_std / math.sqrt(gain))
        levels = np.geomspace(last, max(P["hi"], last), self.iterations)[::-1]
        nothing = np.zeros(operator.shape, np.float32)
        return State(nothing, nothing, nothing, noise_std, tuple(levels.tolist()))

    def step(self, state: State, rng: Generator) -> tuple[State, Step]:
        level, *rest = state.levels
        start = state.estimate - state.dual + P["mom"] * (state.estimate - state.previous)
        residual = self.problem.readings - self.problem.operator.forward(start)
        fitted = start + self.solve(residual, P["kappa"] * (state.noise_std / level) ** 2)
        noisy = fitted + state.dual
        looks = [Look(noisy, 2 * len(rest) + view) for view in range(min(2, self.prior.views))]
        estimate = np.mean(shrink(self.prior.full, looks, level), axis=0)
        change = math.sqrt(mean_square(estimate - state.estimate))
        dual = P["dual"] * (noisy - estimate)
        state = State(estimate, state.estimate, dual, state.noise_std, tuple(rest))
        return state, Step(change, not rest)

    def finish(self, state: State, rng: Generator) -> Result:
        return Result(state.estimate, state.noise_std)
