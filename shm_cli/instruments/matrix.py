"""--matrix: the user's own patterns."""

import numpy as np

from shm_cli.core.errors import InputError, UsageError
from shm_cli.instruments.device import Device
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.pattern_file import PatternFile
from shm_cli.instruments.readings import Loader, assemble
from shm_cli.instruments.selection import Selector
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.trace import trace_hint
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.dense import Dense
from shm_cli.operators.hadamard import OrderedHadamard
from shm_cli.operators.patterns import as_matrix
from shm_cli.operators.recognise import hadamard_rows


class MatrixDevice(Device):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.file = PatternFile(setup, setup.shape)
        self.selector = Selector(setup)
        self._last: tuple[Array, Operator] | None = None

    def matrix_bytes(self, shape: Shape | None) -> int:
        return 4 * int(self.file.patterns.size)

    def operator_for(self, shape: Shape, notes: list[str]) -> Operator:
        return self._select(self.file.stack(shape), None, notes)[0]

    def read(self, source: str, loader: Loader) -> Measurements:
        counts = self.selector.counts() + self.file.counts()
        readings = loader.series(source, counts, taken=self.file.source)
        stack = self.file.stack(self.setup.shape, readings.shape[1])
        self._require_count(readings.shape[1], len(stack), source, loader.samples)
        notes: list[str] = []
        if len(readings) > 1 and stack.shape[1] == stack.shape[2]:
            notes.append(f"if each series is a block of one picture, give --block {stack.shape[1]}")
        operator, used = self._select(stack, readings["value"][0, :, 0], notes)
        return assemble(self.name, operator, readings[:, used], notes)

    def _require_count(self, count: int, patterns: int, source: str, samples: int) -> None:
        if self.selector.accepts(count, patterns):
            return
        unit = "pairs of readings" if self.setup.pairs else "readings"
        message = f"{source} holds {count} {unit}, but {self.file.source} holds {patterns} patterns"
        if self.selector.indices is not None:
            message += f" and {self.selector.source} {len(self.selector.indices)} indices"
        elif count == 2 * patterns and not self.setup.pairs:
            message += "; if they alternate between a pattern and its complement, give --pairs"
        played = patterns if self.selector.indices is None else len(self.selector.indices)
        raise InputError(message + trace_hint(count * samples, played))

    def _select(
        self, stack: Array, readings: Array | None, notes: list[str]
    ) -> tuple[Operator, Array]:
        """The operator of the patterns in use, and the positions of their readings."""
        shape = (stack.shape[1], stack.shape[2])
        used = self.selector.first(self.selector.played(len(stack), readings, notes), shape, notes)
        if self.setup.coarsest is not None:
            rows = hadamard_rows(stack, stack.min(), stack.max())
            if rows is None:
                raise UsageError(f"--coarsest needs Hadamard patterns, unlike {self.file.source}")
            used = self.selector.coarsest(used, rows, shape, notes)
        last = self._last
        if not (last and last[1].picture_shape == shape and np.array_equal(last[0], used.patterns)):
            last = used.patterns, _operator(self.file.effective(shape, len(stack), used.patterns))
        self._last = last
        return last[1], used.readings


def _operator(stack: Array) -> Operator:
    shape, gain = (stack.shape[1], stack.shape[2]), float(stack[0, 0, 0])
    rows = hadamard_rows(stack, -gain, gain)
    return Dense(as_matrix(stack), shape) if rows is None else OrderedHadamard(shape, rows, gain)
