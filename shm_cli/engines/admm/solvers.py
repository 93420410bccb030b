"""The data step: the smallest change of a picture that explains a residual."""

from collections.abc import Callable

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.operators.dense import Dense
from shm_cli.operators.survey import Survey

# Maps a residual e and a weight λ to the picture Hᵀ(H Hᵀ + λ I)⁻¹ e.
Solver = Callable[[Array, float], Array]

MOST_FACTORED_ROWS = 3000
GRADIENT_STEPS = 15


def make_solver(operator: Operator, kind: Survey) -> Solver:
    if kind.orthogonal:
        return lambda residual, weight: operator.adjoint(residual / (kind.row_energy + weight))
    if isinstance(operator, Dense) and operator.count <= MOST_FACTORED_ROWS:
        return _factored(operator)
    return lambda residual, weight: _conjugate_gradients(operator, residual, weight)


def _factored(operator: Dense) -> Solver:
    energies, directions = np.linalg.eigh((operator.matrix @ operator.matrix.T).astype(np.float64))
    kept = energies > 1e-6 * energies.max()  # The rest is float32's rounding.
    energies, directions = energies[kept], directions[:, kept]

    def solve(residual: Array, weight: float) -> Array:
        return operator.adjoint(directions @ (residual @ directions / (energies + weight)))

    return solve


def _conjugate_gradients(operator: Operator, residual: Array, weight: float) -> Array:
    """A few steps on the normal equations. Each lowers the misfit, so stopping early is safe."""
    gradient = operator.adjoint(residual.astype(np.float32)).astype(np.float32)
    change, direction = np.zeros_like(gradient), gradient.copy()
    size = first_size = _dot(gradient, gradient)
    for _ in range(GRADIENT_STEPS):
        if size <= 1e-6 * first_size:
            break
        pushed = operator.adjoint(operator.forward(direction)) + weight * direction
        length = size / _dot(direction, pushed)
        change += length * direction
        gradient -= length * pushed
        size, last_size = _dot(gradient, gradient), size
        direction = gradient + size / last_size * direction
    return change


def _dot(left: Array, right: Array) -> float:
    return float(np.sum(left * right, dtype=np.float64))
