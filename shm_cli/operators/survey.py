"""What an operator does not say of itself, judged from how it treats a few probes."""

import math
from dataclasses import dataclass
from typing import Protocol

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


class Products(Protocol):
    """All that probing needs: an operator has it, and so has one on a basis's coefficients."""

    def forward(self, values: Array, /) -> Array: ...

    def adjoint(self, readings: Array, /) -> Array: ...


def survey(operator: Operator, rng: Generator) -> Survey:
    if operator.dense is not None and operator.count > 8 * SAMPLED_ROWS:
        # Every product with a large matrix costs as much as half an iteration.
        operator = Dense(operator.dense[:: operator.count // SAMPLED_ROWS], operator.picture_shape)
    if operator.row_energy is None:
        # Without their mean, so that patterns that were centred count as they would otherwise.
        signs = random_signs((2, operator.count), rng)
        energy, spread = spectrum(operator, signs - signs.mean(axis=1, keepdims=True))
    else:
        energy, spread = operator.row_energy, 0.0
    chance = math.sqrt(2 / operator.count)
    gains = [mean_square(operator.forward(probe)) / energy for probe in _walsh_probes(operator)]
    return Survey(
        energy,
        orthogonal=spread < 1e-4,
        independent=abs(spread / operator.ratio - 1) < 0.25 + 4 * chance,
        white=all(abs(gain - 1) < min(0.15 + 5 * chance, 0.9) for gain in gains)
        and operator.count >= 16,
    )


def spectrum(operator: Products, probes: Array) -> tuple[float, float]:
    """The mean of H Hᵀ's eigenvalues, and their variance over that mean squared.

    The second is 0 for orthogonal rows, and m/n for independent entries.
    """
    first = second = 0.0
    norm = np.sum(probes**2) or 1.0
    for probe in probes:
        back = operator.adjoint(probe)
        first += np.sum(np.square(back, dtype=np.float64)) / norm
        second += np.sum(np.square(operator.forward(back), dtype=np.float64)) / norm
    return (float(first), float(second / first**2 - 1)) if first > 0 else (1.0, math.inf)


def column_energies(operator: Products, probes: Array) -> Array:
    """Each column's squared norm, estimated from probes of random signs."""
    return np.asarray(sum(operator.adjoint(probe) ** 2 / len(probes) for probe in probes))


def random_signs(shape: int | tuple[int, ...], rng: Generator) -> Array:
    return rng.choice([-1.0, 1.0], shape)


def _walsh_probes(operator: Operator) -> list[Array]:
    """Pictures of mean square 1: the coarsest and finest Walsh patterns."""
    y, x = np.indices(operator.picture_shape)
    rows, columns = operator.picture_shape
    probes = [2 * y < rows, 2 * x < columns, (2 * y < rows) ^ (2 * x < columns), (x + y) % 2 == 0]
    probes += [y % 2 == 0, x % 2 == 0]
    return [2 * probe.astype(np.float32) - 1 for probe in probes]
