"""Which kind of operator this is, judged from how it treats a few probes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square
from shm_cli.operators.base import Operator
from shm_cli.operators.dense import Dense

SAMPLED_ROWS = 256


@dataclass(frozen=True)
class Survey:
    """What decides which iteration an operator gets.

    Attributes:
        row_energy: The mean of the rows' squared norms.
        orthogonal: Whether the rows are orthogonal and of equal norm.
        independent: Whether the rows overlap as much as those of a random matrix do.
        white: Whether smooth and rough pictures are all measured equally well.
    """

    row_energy: float
    orthogonal: bool
    independent: bool
    white: bool


def survey(operator: Operator, rng: Generator) -> Survey:
    if isinstance(operator, Dense) and operator.count > 8 * SAMPLED_ROWS:
        # Every product with a large matrix costs as much as half an iteration.
        operator = Dense(operator.matrix[:: operator.count // SAMPLED_ROWS], operator.shape)
    energy, spread = _spectrum(operator, rng)
    chance = math.sqrt(2 / operator.count)
    gains = [mean_square(operator.forward(probe)) / energy for probe in _probes(operator)]
    return Survey(
        energy,
        orthogonal=spread < 1e-4,
        independent=abs(spread / operator.ratio - 1) < 0.25 + 4 * chance,
        white=all(abs(gain - 1) < min(0.15 + 5 * chance, 0.9) for gain in gains)
        and operator.count >= 16,
    )


def _spectrum(operator: Operator, rng: Generator) -> tuple[float, float]:
    """The mean of H Hᵀ's eigenvalues, and their variance over that mean squared."""
    if operator.row_energy is not None:
        return operator.row_energy, 0.0
    # Without their mean, so that patterns that were centred count as they would otherwise.
    probes = [signs - signs.mean() for signs in rng.choice([-1.0, 1.0], (2, operator.count))]
    images = [operator.forward(operator.adjoint(probe)).astype(np.float64) for probe in probes]
    norm = np.vdot(probes, probes) or 1.0
    first, second = np.vdot(probes, images) / norm, np.vdot(images, images) / norm
    return (float(first), float(second / first**2 - 1)) if first > 0 else (1.0, math.inf)


def _probes(operator: Operator) -> list[Array]:
    """Pictures of mean square 1: the coarsest and finest Walsh patterns."""
    y, x = np.indices(operator.shape)
    rows, columns = operator.shape
    probes = [2 * y < rows, 2 * x < columns, (2 * y < rows) ^ (2 * x < columns), (x + y) % 2 == 0]
    probes += [y % 2 == 0, x % 2 == 0]
    return [2 * probe.astype(np.float32) - 1 for probe in probes]
