"""Linearized Bregman iteration (Yin, Osher, Goldfarb and Darbon, 2008).

    minimise ‖x‖₁ + ‖x‖²/2δ   subject to   ‖Ψ x − y‖ ≤ ε

For a large δ this is basis pursuit. The scaling coefficients are not sparse, and stay out of ‖x‖₁.
The iteration is gradient ascent on the dual problem, so it takes Nesterov's acceleration,
restarted whenever the momentum points downhill.
"""

import numpy as np
from numpy.random import Generator

from shm_cli.baselines.convex import dual_step, operator_norm
from shm_cli.baselines.holdout import Fit, Fitter, fit_blind, rms
from shm_cli.bases import make_basis
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.loop import Progress
from shm_cli.numerics.arrays import Array

_ITERATIONS = 3000
_TOLERANCE = 0.1  # Of the misfit: a loose fit needs no precise solution.
_LEAST_MISFIT = 0.001


class Bregman(Fitter[Array]):
    def __init__(self, problem: Problem, method: Method, rng: Generator) -> None:
        self.problem = problem
        self.basis = make_basis(problem.operator.picture_shape, method)
        self.norm = operator_norm(problem.operator, rng)
        # δ must be as large as the largest coefficients, which are the scaling ones.
        self.delta = 4.0 * 2**self.basis.levels
        self.penalised = self.basis.level > 0

    def fit(self, kept: Array, misfit: float, start: Array | None) -> Fit[Array]:
        operator, readings = self.problem.operator, self.problem.readings
        step = 1 / (self.delta * self.norm**2)
        dual = ahead = np.zeros(operator.count) if start is None else start
        iterations, momentum, converged = 0, 0, False
        while iterations < _ITERATIONS and not converged:
            iterations += 1
            pull = self.basis.analyse(operator.adjoint(ahead))
            picture = self.basis.synthesise(self.delta * (pull - pull.clip(-1, 1) * self.penalised))
            moved = dual_step(ahead, readings - operator.forward(picture), kept, misfit, step)
            converged = rms(moved - ahead) / step < _TOLERANCE * (
                misfit + _LEAST_MISFIT * self.norm
            )
            momentum = momentum + 1 if (moved - ahead) @ (moved - dual) > 0 else 0
            dual, ahead = moved, moved + momentum / (momentum + 3) * (moved - dual)
        return Fit(picture, dual, iterations, converged)


def solve(problem: Problem, method: Method, rng: Generator, progress: Progress | None) -> Result:
    return fit_blind(Bregman(problem, method, rng), rng, progress)
