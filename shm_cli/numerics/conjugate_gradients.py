"""Regularised least squares and positive definite systems, by conjugate gradients."""

from collections.abc import Callable

import numpy as np

from shm_cli.numerics.arrays import Array

STEPS = 15

Product = Callable[[Array], Array]


def least_squares(forward: Product, adjoint: Product, residual: Array, weight: float) -> Array:
    """A few steps on (HᵀH + λ I) x = Hᵀe. Each lowers the misfit, so stopping early is safe.

    Unlike SciPy's, it holds the pictures in float32 and takes their sums in float64.
    """
    gradient = adjoint(residual.astype(np.float32)).astype(np.float32)
    return solve_definite(lambda x: adjoint(forward(x)) + weight * x, np.asarray, gradient, STEPS)


def solve_definite(product: Product, precondition: Product, target: Array, steps: int) -> Array:
    """At most `steps` on A x = `target`, where `precondition` is roughly the inverse of A."""
    solution, residual = np.zeros_like(target), target.copy()
    direction = precondition(target)
    size = first_size = _dot(residual, direction)
    for _ in range(steps):
        if size <= 1e-6 * first_size:
            break
        pushed = product(direction)
        length = size / _dot(direction, pushed)
        solution += length * direction
        residual -= length * pushed
        better = precondition(residual)
        size, last_size = _dot(residual, better), size
        direction = better + size / last_size * direction
    return solution


def _dot(left: Array, right: Array) -> float:
    return float(np.sum(left * right, dtype=np.float64))
