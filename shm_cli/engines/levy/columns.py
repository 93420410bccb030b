"""What the deterministic engines need to know of Ψ, estimated from a few random probes."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shm_cli.bases.base import Basis
from shm_cli.engines.levy.design import Design
from shm_cli.numerics.arrays import Array

_PROBES = 16
_UNSEEN = 1e-12


class Survey(NamedTuple):
    """The columns of Ψ.

    Attributes:
        energy: The squared norm of each column.
        crosstalk: 0 if the columns are orthogonal, 1 if the entries are independent.
        finest: The coefficients of the finest diagonal band that do not reach into the padding.
    """

    energy: Array
    crosstalk: float
    finest: Array


def survey(design: Design, rng: Generator) -> Survey:
    basis, operator = design.basis, design.operator
    inside = _share_inside(basis, rng)
    finest = np.flatnonzero((basis.band == len(basis.band_sizes) - 1) & (abs(inside - 1) < 1e-6))
    if operator.row_energy is not None and operator.count == operator.pixels:
        return Survey(inside * operator.row_energy / design.gain**2, 0.0, finest)

    energy = np.zeros(basis.size)
    for _ in range(_PROBES):
        column_sums = design.adjoint(random_signs(design.count, rng))
        energy += column_sums**2 / _PROBES
    # The mean square of the eigenvalues of ΨΨᵀ over their squared mean. It is 1 for orthogonal
    # rows, and 1 + m/n for independent entries.
    spread = design.count * np.sum(design.forward(column_sums) ** 2)
    spread /= max(np.sum(column_sums**2), _UNSEEN) ** 2
    crosstalk = float(np.clip(spread - operator.ratio, 0, 1))
    return Survey(np.maximum(_smooth(energy, inside, basis.band), _UNSEEN), crosstalk, finest)


def random_signs(count: int, rng: Generator) -> Array:
    return rng.choice([-1.0, 1.0], count)


def _share_inside(basis: Basis, rng: Generator) -> Array:
    """How much of each atom lies within the picture; exact unless the atom crosses its edge."""
    if basis.canvas == tuple(basis.shape):
        return np.ones(basis.size)
    total = np.zeros(basis.size)
    for _ in range(_PROBES):
        signs = random_signs(basis.size, rng)
        total += signs * basis.analyse(basis.synthesise(signs))
    return np.clip(np.abs(total) / _PROBES, _UNSEEN, 1)


def _smooth(energy: Array, inside: Array, band: Array) -> Array:
    """Keep only as much of a band's variation as the probes' own noise cannot explain."""

    def total(values: Array) -> Array:
        return np.bincount(band, values)[band]

    even = inside * total(energy) / total(inside)
    by_chance = total(energy**2) * 2 / (_PROBES + 2)
    real = np.clip(1 - by_chance / np.maximum(total((energy - even) ** 2), _UNSEEN**2), 0, 1)
    return even + real * (energy - even)
