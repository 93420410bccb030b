"""The paper's dense matrix, with independent entries N(0, 1/m)."""

from statistics import NormalDist

import numpy as np

from shm_cli.core.memory import require_memory
from shm_cli.numerics import streams
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.numerics.threads import in_parallel
from shm_cli.operators.checks import checked_count, checked_shape, spell
from shm_cli.operators.dense import Dense

# Entries made at a time: few enough that their bits and indices stay in the cache.
_CHUNK = 1 << 17


class Gaussian(Dense):
    """The matrix of `count` rows that `seed` stands for, on any machine and under any NumPy.

    Sixteen bits of the seed's stream pick each entry from 65,536 equally likely quantiles of the
    normal distribution, which is also faster than drawing normal variates.

    >>> Gaussian((8, 8), 20)(np.ones((8, 8))).shape
    (20,)
    """

    def __init__(self, shape: Shape, count: int, seed: int = 0) -> None:
        shape, count = checked_shape(shape), checked_count(count)
        pixels = shape[0] * shape[1]
        require_memory(
            4 * count * pixels,
            f"a dense Gaussian matrix for a {spell(shape)} picture ({count}×{pixels})",
            "use --operator hadamard, which needs no matrix",
        )
        values = (_normal_quantiles() / np.sqrt(count)).astype(np.float32)
        super().__init__(_draw(values, count * pixels, seed).reshape(count, pixels), shape)
        self.seed = seed


def _draw(values: Array, size: int, seed: int) -> Array:
    entries = np.empty(size, dtype=values.dtype)

    def fill(start: int) -> None:
        chunk = entries[start : start + _CHUNK]
        bits = streams.words(seed, "gaussian", -(-len(chunk) // 4), start // 4).view("<u2")
        # No index is out of range; the default mode would write through a buffer to check that.
        values.take(bits[: len(chunk)], out=chunk, mode="wrap")

    list(in_parallel(fill, range(0, size, _CHUNK)))
    return entries


def _normal_quantiles() -> Array:
    quantile = NormalDist().inv_cdf
    lower = np.array([quantile((rank + 0.5) / 65536) for rank in range(32768)])
    return np.concatenate([lower, -lower[::-1]])
