"""A block operator rewritten with orthonormal rows, as orthogonal message passing needs it."""

import numpy as np

from shm_cli.engines.amp.regions import Regions
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.operators.block import Block


class WhitenedBlocks(Operator):
    """The same information as `block`, with each block's readings mixed to be orthonormal.

    Blocks at the right and lower edge see only some columns of the matrix, so there are up to
    four kinds of block, each with its own mixing.

    Attributes:
        noise_gain: The mean variance that noise of variance 1 has after the mixing.
    """

    row_energy = 1.0

    def __init__(self, block: Block) -> None:
        self.block, self.shape = block, block.shape
        inside = block.split(np.ones(block.shape, np.float32)) > 0
        _, examples, kinds = np.unique(inside[:, [block.side - 1, -block.side]], True, True, axis=0)
        self._kinds = [
            (np.flatnonzero(kinds == kind), *_whiten(block.matrix * inside[example]))
            for kind, example in enumerate(examples)
        ]
        of_readings = np.concatenate([np.repeat(own, len(rows)) for own, _, rows in self._kinds])
        self.count = len(of_readings)
        numbers = np.repeat(np.arange(len(inside)), block.side**2).reshape(inside.shape)
        self.regions = Regions(block.join(numbers), of_readings)
        gains = sum(len(own) * float(np.sum(mixing**2)) for own, mixing, _ in self._kinds)
        self.noise_gain = gains / self.count

    def mix(self, readings: Array) -> Array:
        """The block operator's readings, as this one's."""
        per_block = readings.reshape(-1, len(self.block.matrix))
        return np.concatenate([(per_block[own] @ mixing.T).ravel() for own, mixing, _ in self._kinds])

    def forward(self, picture: Array) -> Array:
        blocks = self.block.split(picture)
        return np.concatenate([(blocks[own] @ rows.T).ravel() for own, _, rows in self._kinds])

    def adjoint(self, readings: Array) -> Array:
        blocks = np.empty((self.regions.count, self.block.side**2), np.float32)
        for own, _, rows in self._kinds:
            mine, readings = np.split(readings, [len(own) * len(rows)])
            blocks[own] = mine.reshape(len(own), len(rows)) @ rows
        return self.block.join(blocks)


def _whiten(matrix: Array) -> tuple[Array, Array]:
    """A mixing W that makes the rows of W·matrix orthonormal, and those rows."""
    energies, directions = np.linalg.eigh(matrix.astype(np.float64) @ matrix.T)
    # A direction that is hardly measured would bring in nothing but noise.
    kept = energies > 1e-3 * energies.mean()
    mixing = directions[:, kept].T / np.sqrt(energies[kept])[:, None]
    return mixing, (mixing @ matrix).astype(np.float32)
