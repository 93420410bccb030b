"""The file or folder that --matrix names."""

from contextlib import suppress
from math import prod

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.core.memory import require_memory
from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.variables import Dimensions, blaming, candidates, choose
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.patterns import as_stack

_ADVICE = "Hadamard patterns need no matrix with --operator hadamard"


class PatternFile:
    """Patterns, read once, as they were stored. Only the readings can settle their layout."""

    def __init__(self, setup: Setup, shape: Shape | None) -> None:
        assert setup.matrix is not None
        self.setup, self.shape = setup, shape
        self.source = _choose_patterns(setup.matrix, shape)
        text = TextOptions(decimal=setup.decimal)
        self.patterns = read_array(self.source, "matrix", text=text, advice=_ADVICE)
        if self.patterns.dtype.kind in "iuf" and self.patterns.itemsize > 4:
            require_memory(4 * self.patterns.size, f"the matrix in {self.source}", _ADVICE)
            self.patterns = self.patterns.astype(np.float32)

    def counts(self) -> list[int]:
        """How many readings may go with the patterns, the likeliest first."""
        counts = sorted([*self.patterns.shape[:1], *self.patterns.shape[-1:]])
        with suppress(InputError):
            counts.insert(0, len(self.stack(self.shape)))
        return [count * (1 + self.setup.pairs) for count in counts]

    def stack(self, shape: Shape | None, count: int | None = None) -> Array:
        """M×H×W: one pattern for each reading, or for each pair of readings. Never a copy."""
        stored = self._stored(shape, count)
        return stored[0::2] if self._has_complements(stored) else stored

    def effective(self, shape: Shape, count: int, which: Array) -> Array:
        """What the patterns `which` of `stack` measure: with --pairs, each less its complement."""
        stored = self._stored(shape, count)
        taken = slice(len(which)) if np.array_equal(which, np.arange(len(which))) else which
        if not self.setup.pairs:
            return stored[taken]
        require_memory(4 * len(which) * prod(shape), f"the matrix in {self.source}", _ADVICE)
        if self._has_complements(stored):
            return np.subtract(stored[0::2][taken], stored[1::2][taken], dtype=np.float32)
        low, high = float(stored.min()), float(stored.max())
        if low < 0:  # A signed pattern is played as its positive and its negative part.
            return stored[taken]
        differences = np.multiply(stored[taken], 2, dtype=np.float32)
        differences -= low + high
        return differences

    def _stored(self, shape: Shape | None, count: int | None) -> Array:
        if self.setup.pairs and count and 2 * count in self.patterns.shape:
            count *= 2
        with blaming(self.source):
            return as_stack(self.patterns, shape, count, self.setup.order)

    def _has_complements(self, stored: Array) -> bool:
        """Whether every second pattern is the complement of the one before it."""
        if not self.setup.pairs or len(stored) % 2:
            return False
        first, second = stored[[0, -2]].astype(float), stored[[1, -1]].astype(float)
        # Calibrated patterns are complements only roughly.
        return bool(np.all((first + second).std((1, 2)) <= (first - second).std((1, 2)) / 2))


def _choose_patterns(spec: str, shape: Shape | None) -> str:
    """Patterns dwarf the readings and the picture that may be stored with them."""
    largest = max(map(prod, candidates(spec).values()), default=0)

    def suits_shape(sides: Dimensions) -> bool:
        if len(sides) == 2:
            return shape is not None and prod(shape) in sides
        return len(sides) == 3 and shape in (sides[1:], sides[:2])

    def large(sides: Dimensions) -> bool:
        return len(sides) in (2, 3) and 4 * prod(sides) > largest

    return choose(spec, "patterns", lambda s: suits_shape(s) and large(s), suits_shape, large)
