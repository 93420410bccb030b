"""What the two convex baselines share: the measurement constraint, and the operator's norm."""

import math

import numpy as np
from numpy.random import Generator

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.lanczos import eigenvalue_bound
from shm_cli.operators.base import Operator


def operator_norm(operator: Operator, rng: Generator) -> float:
    """A little more than H's largest singular value."""
    if operator.row_energy is not None:
        return math.sqrt(operator.row_energy)
    start = rng.standard_normal(operator.picture_shape)
    return math.sqrt(eigenvalue_bound(lambda f: operator.adjoint(operator.forward(f)), start))


def dual_step(dual: Array, residual: Array, kept: Array, misfit: float, step: float) -> Array:
    """Move the multipliers of the constraint rms(residual[kept]) ≤ misfit up their gradient."""
    moved = (dual + step * residual) * kept
    length, slack = np.linalg.norm(moved), step * misfit * math.sqrt(np.count_nonzero(kept))
    return moved * (1 - slack / length) if length > slack else np.zeros_like(moved)
