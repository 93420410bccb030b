"""Which patterns were played, and which of their readings to use."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.notes import collecting
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.variables import choose
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.checks import spell
from shm_cli.operators.orderings import coarsest_first


class Selection(NamedTuple):
    """Reading number `readings[k]` was taken with pattern number `patterns[k]`."""

    patterns: Array
    readings: Array

    def take(self, which: Array | slice) -> "Selection":
        return Selection(self.patterns[which], self.readings[which])


class Selector:
    """Applies --indices, --ratio and --coarsest."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.source = setup.indices and choose(setup.indices, "indices", lambda s: len(s) == 1)
        self.indices = _read_indices(self.source, setup) if self.source else None
        self._may_be_headed = bool(self.source and _may_be_headed(self.source, self.indices, setup))

    def counts(self) -> list[int]:
        """The numbers of readings that --indices may stand for, if it is given."""
        if self.indices is None:
            return []
        lengths = [len(self.indices), len(self.indices) - 1][: 1 + self._may_be_headed]
        return [length * (1 + self.setup.pairs) for length in lengths]

    def accepts(self, count: int, available: int) -> bool:
        """Whether there is a reading for every pattern, or one for each of --indices."""
        if self.indices is None or count == available:
            return count == available
        if self._may_be_headed and count == len(self.indices) - 1:
            raise InputError(
                f"there are {count} readings, but {self.source} holds {count + 1} indices; "
                "if its line 1 ('0') is pandas' heading, give --heading"
            )
        return count == len(self.indices)

    def played(self, available: int, readings: Array | None, notes: list[str]) -> Selection:
        """Pair one series of readings, or none yet, with patterns out of `available`."""
        if self.indices is None:
            every = np.arange(available if readings is None else len(readings))
            return Selection(every, every)
        if readings is not None and len(readings) != len(self.indices):
            patterns = self._from_zero(self.indices, available, None, notes)
            return Selection(patterns, patterns)
        patterns = self._from_zero(self.indices, available, readings, notes)
        return Selection(patterns, np.arange(len(patterns)))

    def first(self, played: Selection, shape: Shape, notes: list[str]) -> Selection:
        """As many as --ratio allows."""
        if self.setup.ratio is None:
            return played
        wanted = self.setup.count_for(shape)
        return played.take(slice(_at_most(wanted, played, "--ratio", notes)))

    def coarsest(self, played: Selection, rows: Array, shape: Shape, notes: list[str]) -> Selection:
        """As many as --coarsest allows, where pattern k is Hadamard's number `rows[k]`."""
        if self.setup.coarsest is None:
            return played
        count = _at_most(self.setup.coarsest, played, "--coarsest", notes)
        return played.take(coarsest_first(rows[played.patterns], shape)[:count])

    def _from_zero(
        self, indices: Array, available: int, readings: Array | None, notes: list[str]
    ) -> Array:
        first = self.setup.first_index
        if first is None and (indices.min() == 0 or indices.max() == available):
            first = min(int(indices.min()), 1)
        if first is None:
            # Hardly anyone leaves out the all-on pattern, and no reading is larger than its own.
            brightest = indices.min() if readings is None else indices[np.argmax(np.abs(readings))]
            first = int(brightest == 1)
            notes.append(
                f"{self.source} was taken to count from {first}; "
                f"if it does not, give --first-index {1 - first}"
            )
        for index in (indices.min(), indices.max()):
            if not first <= index < available + first:
                raise InputError(
                    f"{self.source} holds the index {index}, "
                    f"but the patterns run from {first} to {available - 1 + first}"
                )
        return indices - first


def _at_most(wanted: int, played: Selection, option: str, notes: list[str]) -> int:
    if wanted > len(played.patterns):
        notes.append(f"{option} asks for {wanted} readings, but there are {len(played.patterns)}")
    return min(wanted, len(played.patterns))


def _may_be_headed(source: str, indices: Array | None, setup: Setup) -> bool:
    """Whether the first index is a 0 in a text file, as pandas puts above a column."""
    if indices is None or indices[0] != 0:
        return False
    with collecting():  # Only a trial, whose notes are not true.
        return len(_read_indices(source, replace(setup, heading=True))) < len(indices)


def _read_indices(source: str, setup: Setup) -> Array:
    text = TextOptions(decimal=setup.decimal, heading=setup.heading or None)
    values = np.squeeze(read_array(source, "indices", text=text))
    if values.ndim > 1 or not values.size:
        raise InputError(f"{source} must be one list of indices, but it is {spell(values.shape)}")
    if values.dtype == bool:
        values = np.flatnonzero(values)
    whole = values.dtype.kind in "iuf" and np.all(
        (np.abs(values) < 2**53) & (values == np.floor(values))
    )
    if not whole or not values.size:
        raise InputError(f"{source} must hold whole numbers, the indices of the patterns")
    return np.atleast_1d(values).astype(np.intp)
