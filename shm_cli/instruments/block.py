"""--matrix with --block: one matrix for every block of the picture."""

import math
import sys

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.instruments.device import Device
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.pattern_file import PatternFile
from shm_cli.instruments.readings import Loader, assemble, subtract_pairs
from shm_cli.instruments.selection import Selector
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.trace import trace_hint
from shm_cli.instruments.variables import Dimensions
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.block import Block
from shm_cli.operators.checks import spell
from shm_cli.operators.patterns import as_matrix


class BlockDevice(Device):
    _last: Block | None = None

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        assert setup.block is not None
        self.side, self.notes = setup.block, list[str]()
        block = (self.side, self.side)
        file, selector = PatternFile(setup, block), Selector(setup)
        patterns = len(file.stack(block))
        used = selector.first(selector.played(patterns, None, self.notes), block, self.notes)
        self.matrix = as_matrix(file.effective(block, patterns, used.patterns))
        self.source, self.per_block = file.source, patterns * (1 + setup.pairs)

    def operator_for(self, shape: Shape, notes: list[str]) -> Block:
        notes += self.notes
        if self._last is None or self._last.picture_shape != shape:
            self._last = Block(self.matrix, shape)
        return self._last

    def read(self, source: str, loader: Loader) -> Measurements:
        def fits(shape: Dimensions) -> bool:
            return self.per_block in shape or math.prod(shape) == max(shape, default=1)

        def whole_blocks(shape: Dimensions) -> bool:
            return len(shape) == 1 and shape[0] % self.per_block == 0

        tests = (lambda shape: self.per_block in shape, whole_blocks)
        source = loader.choose(source, *tests, taken=self.source)
        values = loader.values(source, fits, range(0, sys.maxsize, self.per_block))
        readings, grid = self._arrange(values, source)
        blocks = len(readings)
        notes: list[str] = []
        operator = self.operator_for(self.setup.shape or self._shape(blocks, grid, source), notes)
        if math.prod(operator.grid) != blocks or grid not in (None, operator.grid):
            size = spell(operator.picture_shape)
            raise InputError(
                f"{source} holds {spell(grid or [blocks])} blocks, but a {size} "
                f"picture has {spell(operator.grid)} = {math.prod(operator.grid)}"
                + trace_hint(blocks * loader.samples, math.prod(operator.grid))
            )
        if self.setup.pairs:
            readings = subtract_pairs(readings, source)
        used = readings[:, : len(self.matrix)].reshape(1, operator.count, -1)
        return assemble(self.name, operator, used, notes)

    def _arrange(self, values: Array, source: str) -> tuple[Array, Shape | None]:
        """Blocks × readings × channels, and the grid of blocks if the array shows it."""
        count = self.per_block
        if values.ndim == 2 and values.shape[1] != count:
            values = values.T if len(values) == count else values
        if values.ndim == 3 and values.shape[1:] == (count, 3):
            return values, None
        if values.ndim == 3 and values.shape[2] == count:
            return values.reshape(-1, count, 1), (values.shape[0], values.shape[1])
        if values.shape[1:] == (count,) or (values.ndim == 1 and len(values) % count == 0):
            return np.reshape(values, (-1, count, 1)), None
        raise InputError(
            f"{source} holds {spell(values.shape)} readings, "
            f"but {self.source} takes {count} of each block"
        )

    def _shape(self, blocks: int, grid: Shape | None, source: str) -> Shape:
        down, across = grid or (math.isqrt(blocks),) * 2
        if down * across != blocks:
            raise InputError(f"the {blocks} blocks of {source} make no square; give --shape")
        return down * self.side, across * self.side
