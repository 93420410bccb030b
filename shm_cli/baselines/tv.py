"""Least total variation under the measurement constraint (Candès, Romberg and Tao, 2006).

    minimise Σ √((∂ₓf)² + (∂ᵧf)²)   subject to   ‖H f − y‖ ≤ ε

by the primal-dual iteration of Chambolle and Pock, which needs only products with H and Hᵀ.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shm_cli.baselines.convex import dual_step, operator_norm
from shm_cli.baselines.holdout import Fit, Fitter, fit_blind, rms
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.loop import Progress
from shm_cli.numerics.arrays import Array

_ITERATIONS = 2000
_TOLERANCE = 0.1  # Of the misfit: a loose fit needs no precise solution.
_LEAST_MISFIT = 0.003
_STEP = 0.05  # For a picture of unit contrast. It sets the speed, and not the solution.
_GRADIENT_NORM_SQUARED = 8


class _State(NamedTuple):
    picture: Array
    edges: Array  # The gradient's multipliers, each pixel's inside the unit disc.
    dual: Array  # The constraint's multipliers.


class TotalVariation(Fitter[_State]):
    def __init__(self, problem: Problem, rng: Generator, tolerance: float = _TOLERANCE) -> None:
        self.problem = problem
        self.tolerance = tolerance
        self.norm = operator_norm(problem.operator, rng)

    def fit(self, kept: Array, misfit: float, start: _State | None) -> Fit[_State]:
        operator, readings = self.problem.operator, self.problem.readings
        shape = operator.picture_shape
        picture, edges, dual = start or (np.zeros(shape), np.zeros((2, *shape)), 0 * readings)
        # The two duals share the largest step under which the iteration converges.
        edge_step = 0.5 / (_STEP * _GRADIENT_NORM_SQUARED)
        reading_step = 0.5 / (_STEP * self.norm**2)
        # A fit that only serves to choose the misfit may be rougher than the last.
        tolerance = self.tolerance * (misfit / self.norm + _LEAST_MISFIT) * (1 if kept.all() else 4)
        ahead, iterations, converged = picture, 0, False
        while iterations < _ITERATIONS and not converged:
            iterations += 1
            edges = edges + edge_step * _gradient(ahead)
            edges /= np.maximum(1, np.hypot(*edges))
            residual = operator.forward(ahead) - readings
            former, dual = dual, dual_step(dual, residual, kept, misfit, reading_step)
            move = _STEP * (_divergence(edges) - operator.adjoint(dual))
            picture, ahead = picture + move, picture + 2 * move
            change = max(rms(move) / _STEP, rms(dual - former) * self.norm)
            converged = change < tolerance
        return Fit(picture, _State(picture, edges, dual), iterations, converged)


def solve(problem: Problem, method: Method, rng: Generator, progress: Progress | None) -> Result:
    return fit_blind(TotalVariation(problem, rng), rng, progress)


def _gradient(picture: Array) -> Array:
    """Forward differences, down and across, with none over the border."""
    down = np.diff(picture, axis=0, append=picture[-1:])
    return np.stack([down, np.diff(picture, axis=1, append=picture[:, -1:])])


def _divergence(edges: Array) -> Array:
    """Minus the adjoint of `_gradient`, for a field that is 0 where the gradient always is."""
    return np.diff(edges[0], axis=0, prepend=0) + np.diff(edges[1], axis=1, prepend=0)
