"""A block operator rewritten with orthonormal rows, as orthogonal message passing needs it."""

from dataclasses import replace

import numpy as np

from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.message_passing.regions import Regions
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.block import Block


class WhitenedBlocks(Operator):
    """`Block(matrix, shape)`, with each block's readings mixed to be orthonormal.

    Blocks at the right and lower edge see only some columns of the matrix, so there are up to
    four kinds of block, each with its own mixing.
    """

    row_energy = 1.0

    def __init__(self, matrix: Array, shape: Shape) -> None:
        block = Block(matrix, shape)
        self.block, self.picture_shape = block, shape
        inside = block.split(np.ones(shape, np.float32)) > 0
        corners = inside[:, [block.side - 1, -block.side]]
        _, examples, kinds = np.unique(corners, return_index=True, return_inverse=True, axis=0)
        self._kinds = [
            (np.flatnonzero(kinds == kind), *_whiten(block.matrix * inside[example]))
            for kind, example in enumerate(examples)
        ]
        of_readings = np.concatenate([np.repeat(own, len(rows)) for own, _, rows in self._kinds])
        self.count = len(of_readings)
        numbers = np.repeat(np.arange(len(inside)), block.side**2).reshape(inside.shape)
        self.regions = Regions(block.join(numbers), of_readings)
        gains = sum(len(own) * float(np.sum(mixing**2)) for own, mixing, _ in self._kinds)
        self._noise_gain = (gains / self.count) ** 0.5

    def mix(self, problem: Problem) -> Problem:
        """The block operator's problem, as this one's."""
        per_block = problem.readings.reshape(-1, len(self.block.matrix))
        mixed = [(per_block[own] @ mixing.T).ravel() for own, mixing, _ in self._kinds]
        noise_std = problem.noise_std and problem.noise_std * self._noise_gain
        levels = problem.noise_map
        if levels is not None:
            variances = levels.reshape(per_block.shape) ** 2
            parts = [(variances[own] @ mixing.T**2).ravel() for own, mixing, _ in self._kinds]
            levels = np.sqrt(np.concatenate(parts))
        readings = np.concatenate(mixed)
        return replace(
            problem, operator=self, readings=readings, noise_std=noise_std, noise_map=levels
        )

    def _forward(self, picture: Array) -> Array:
        blocks = self.block.split(picture)
        return np.concatenate([(blocks[own] @ rows.T).ravel() for own, _, rows in self._kinds])

    def _adjoint(self, readings: Array) -> Array:
        return self.block.join(self._by_block(readings, [rows for _, _, rows in self._kinds]))

    def unmix(self, result: Result) -> Result:
        """A result whose noise level and spikes speak of the block operator's readings."""
        spikes = result.spikes
        if spikes is not None:
            inverses = [np.linalg.pinv(mixing).T for _, mixing, _ in self._kinds]
            spikes = self._by_block(spikes, inverses).ravel()
        return replace(result, noise_std=result.noise_std / self._noise_gain, spikes=spikes)

    def _by_block(self, readings: Array, matrices: list[Array]) -> Array:
        """Each block's readings times the matrix of its kind, one block a row."""
        blocks = np.empty((self.regions.count, matrices[0].shape[1]), np.float32)
        for (own, _, _), matrix in zip(self._kinds, matrices, strict=True):
            mine, readings = np.split(readings, [len(own) * len(matrix)])
            blocks[own] = mine.reshape(len(own), len(matrix)) @ matrix
        return blocks


def _whiten(matrix: Array) -> tuple[Array, Array]:
    """A mixing W that makes the rows of W·matrix orthonormal, and those rows."""
    energies, directions = np.linalg.eigh(matrix.astype(np.float64) @ matrix.T)
    # A direction that is hardly measured would bring in nothing but noise.
    kept = energies > 1e-2 * np.median(energies[energies > 1e-6 * energies.max()])
    mixing = directions[:, kept].T / np.sqrt(energies[kept])[:, None]
    if kept.all():  # The mixing nearest to none at all keeps a spike in its own reading.
        mixing = directions @ mixing
    return mixing, (mixing @ matrix).astype(np.float32)
