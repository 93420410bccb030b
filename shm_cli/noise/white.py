"""The level of white noise in readings, where message passing is not there to tell it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from shm_cli.denoisers.jacobian import NUDGE
from shm_cli.denoisers.tiling import LEAST_LEVEL, Look, TileShrinker, shrink
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines
from shm_cli.operators.base import Operator

MOST_BLOCKS = 20_000
QUIET_BANDS, CALM_BLOCKS = 0.45, 0.1  # The shares that the level is measured on.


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
    quiet, loud = np.split(bands, [math.ceil(QUIET_BANDS * len(bands))])
    signal = np.log1p(observed[:, loud] / (np.median(observed[:, quiet]) + 1e-30)).mean(axis=1)
    # Blocks that are saturated, or padding, hold no noise and say nothing of it.
    alive = np.flatnonzero(observed.mean(axis=1) > 1e-9 * observed.mean())
    if len(alive) < len(observed) / 4 or not observed.any():
        return 0.0
    calm = alive[np.argsort(signal[alive])[: max(int(CALM_BLOCKS * len(alive)), 60)]]
    return math.sqrt(observed[calm][:, quiet].mean())


def refine_noise(
    shrinker: TileShrinker,
    noisy: Array,
    measured: Callable[[Array], Array],
    level: float,
    rng: Generator,
) -> float:
    """Move `level` to where the shrinker removes as much as it expects to, whatever the texture.

    `measured` projects a picture onto the part of `noisy` that holds readings. A posterior mean
    leaves a residual of σ² for each degree of freedom that it does not use.
    """
    # The shrinker expects noise everywhere, so the unmeasured part is given some.
    filler = rng.standard_normal(noisy.shape)
    filler, signs = filler - measured(filler), measured(rng.choice([-1.0, 1.0], noisy.shape))
    for _ in range(10):
        if level < LEAST_LEVEL:
            break
        white, nudge = noisy + level * filler, NUDGE * level * signs
        shrunk, nudged = shrink(shrinker, [Look(white), Look(white + nudge)], level)
        unused = np.sum(nudge * (nudge - (nudged - shrunk))) / (NUDGE * level) ** 2
        if unused < 20:
            break
        level, before = math.sqrt(np.sum(measured(white - shrunk) ** 2) / unused), level
        if abs(level / before - 1) < 0.03:
            break
    return level


def _band_energies(picture: Array) -> Array:
    """The squared DCT coefficients of overlapping blocks, one block a row, without the mean's."""
    rows, columns = (min(8, side) for side in picture.shape)
    stride = math.ceil(math.sqrt(picture.size / MOST_BLOCKS))
    blocks = sliding_window_view(picture, (rows, columns))[::stride, ::stride]
    atoms = np.kron(cosines(rows), cosines(columns))[1:]
    blocks = blocks.reshape(-1, rows * columns)
    return ((blocks - blocks[:, :1]) @ atoms.T) ** 2
