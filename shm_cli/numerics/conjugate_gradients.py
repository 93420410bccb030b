"""Regularised least squares, by conjugate gradients."""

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
    change, direction = np.zeros_like(gradient), gradient.copy()
    size = first_size = _dot(gradient, gradient)
    for _ in range(STEPS):
        if size <= 1e-6 * first_size:
            break
        pushed = adjoint(forward(direction)) + weight * direction
        length = size / _dot(direction, pushed)
        change += length * direction
        gradient -= length * pushed
        size, last_size = _dot(gradient, gradient), size
        direction = gradient + size / last_size * direction
    return change


def _dot(left: Array, right: Array) -> float:
    return float(np.sum(left * right, dtype=np.float64))
