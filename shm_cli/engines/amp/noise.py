"""The level of white noise in readings, from the quietest parts of their back projection."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines
from shm_cli.operators.base import Operator

MOST_BLOCKS = 20_000
P = dict(q=0.1, share=0.45)


def estimate_noise(operator: Operator, readings: Array, rng: Generator) -> float:
    """Compare the back projection's block DCT with that of pure noise of level 1.

    The bands where noise matters most give the level. The other bands, whose noise is independent
    of theirs, pick the blocks with the least signal, so the picking does not bias the level.
    """
    observed = _band_energies(operator.adjoint(readings))
    probes = rng.standard_normal((1 + 4096 // operator.pixels, operator.count))[:8]
    unit = np.mean([_band_energies(operator.adjoint(probe)).mean(axis=0) for probe in probes], 0)
    # A band that the operator hardly passes holds only what leaks in from its neighbours.
    passed = unit > 1e-6 * unit.max(initial=0)
    if passed.sum() < 2:
        return 0.0
    observed = observed[:, passed] / unit[passed]
    bands = np.argsort(np.median(observed, axis=0))
    quiet, loud = np.split(bands, [math.ceil(P["share"] * len(bands))])
    signal = np.log1p(observed[:, loud] / (np.median(observed[:, quiet]) + 1e-30)).mean(axis=1)
    # Blocks that are saturated, or padding, hold no noise and say nothing of it.
    alive = np.flatnonzero(observed.mean(axis=1) > 1e-9 * observed.mean())
    if len(alive) < len(observed) / 4 or not observed.any():
        return 0.0
    calm = alive[np.argsort(signal[alive])[: max(int(P["q"] * len(alive)), 60)]]
    return math.sqrt(observed[calm][:, quiet].mean())


def _band_energies(picture: Array) -> Array:
    """The squared DCT coefficients of overlapping blocks, one block a row, without the mean's."""
    rows, columns = (min(8, side) for side in picture.shape)
    stride = math.ceil(math.sqrt(picture.size / MOST_BLOCKS))
    blocks = sliding_window_view(picture, (rows, columns))[::stride, ::stride]
    atoms = np.kron(cosines(rows), cosines(columns))[1:]
    blocks = blocks.reshape(-1, rows * columns)
    return ((blocks - blocks[:, :1]) @ atoms.T).astype(np.float64) ** 2
