"""The operator's survey, band by band: what the paper's engines need to know of Ψ's columns."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shm_cli.bases.base import Basis
from shm_cli.engines.levy.design import Design
from shm_cli.numerics.arrays import Array
from shm_cli.operators.survey import column_energies, random_signs, spectrum

_PROBES = 16
_UNSEEN = 1e-12


class Columns(NamedTuple):
    """The columns of Ψ.

    Attributes:
        energy: The squared norm of each column.
        crosstalk: 0 if the columns are orthogonal, 1 if the entries are independent.
        finest: The coefficients of the finest diagonal band that do not reach into the padding.
        inside: The share of each atom that lies within the picture.
    """

    energy: Array
    crosstalk: float
    finest: Array
    inside: Array


def describe_columns(design: Design, rng: Generator) -> Columns:
    basis, operator = design.basis, design.operator
    inside = _share_inside(basis, rng)
    finest = np.flatnonzero((basis.band == len(basis.band_sizes) - 1) & (abs(inside - 1) < 1e-6))
    if operator.row_energy is not None and operator.count == operator.pixels:
        return Columns(inside * operator.row_energy / design.gain**2, 0.0, finest, inside)

    probes = random_signs((_PROBES, design.count), rng)
    energy = _smooth(column_energies(design, probes), inside, basis.band)
    _, spread = spectrum(operator, probes[-1:] / design.gain)
    crosstalk = float(np.clip(1 + spread - operator.ratio, 0, 1))
    return Columns(np.maximum(energy, _UNSEEN), crosstalk, finest, inside)


def _share_inside(basis: Basis, rng: Generator) -> Array:
    """How much of each atom lies within the picture; exact unless the atom crosses its edge."""
    if basis.canvas == tuple(basis.shape):
        return np.ones(basis.size)
    total = np.zeros(basis.size)
    for _ in range(_PROBES):
        signs = random_signs(basis.size, rng)
        total += signs * basis.analyse_each(basis.synthesise_each(signs))
    return np.clip(np.abs(total) / _PROBES, _UNSEEN, 1)


def _smooth(energy: Array, inside: Array, band: Array) -> Array:
    """Keep only as much of a band's variation as the probes' own noise cannot explain."""

    def total(values: Array) -> Array:
        return np.bincount(band, values)[band]

    even = inside * total(energy) / total(inside)
    by_chance = total(energy**2) * 2 / (_PROBES + 2)
    real = np.clip(1 - by_chance / np.maximum(total((energy - even) ** 2), _UNSEEN**2), 0, 1)
    return even + real * (energy - even)
