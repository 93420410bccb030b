"""What the two convex baselines share: the measurement constraint, and the operator's norm."""

import math

import numpy as np
from numpy.random import Generator

from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator

_POWER_STEPS = 12
_MARGIN = 1.1  # The power method approaches the norm from below.


def operator_norm(operator: Operator, rng: Generator) -> float:
    """A little more than H's largest singular value."""
    if operator.row_energy is not None:
        return math.sqrt(operator.row_energy)
    picture = rng.standard_normal(operator.picture_shape)
    for _ in range(_POWER_STEPS):
        picture = operator.adjoint(operator.forward(picture / np.linalg.norm(picture)))
    return _MARGIN * math.sqrt(np.linalg.norm(picture))


def dual_step(dual: Array, residual: Array, kept: Array, misfit: float, step: float) -> Array:
    """Move the multipliers of the constraint rms(residual[kept]) ≤ misfit up their gradient."""
    moved = (dual + step * residual) * kept
    length, slack = np.linalg.norm(moved), step * misfit * math.sqrt(np.count_nonzero(kept))
    return moved * (1 - slack / length) if length > slack else np.zeros_like(moved)
