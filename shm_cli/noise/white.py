"""White noise of one level: in a picture, and in readings that message passing cannot judge."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from shm_cli.denoisers.base import LEAST_LEVEL, Denoiser, Levels, Prior
from shm_cli.denoisers.jacobian import NUDGE
from shm_cli.noise.model import Noise, Observed
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines, slope_energy, smooth
from shm_cli.operators.base import Operator
from shm_cli.operators.identity import Identity

MOST_BLOCKS = 20_000
QUIET_BANDS, CALM_BLOCKS = 0.45, 0.1  # The shares that the level is measured on.


def infer(observed: Observed, prior: Prior) -> Noise:
    plane, trust, rng = observed.plane, observed.trust, np.random.default_rng(0)
    # Saturated or padded parts hold no noise, and would pull the level down.
    telling = (trust > 0.5) & (smooth(slope_energy(plane), 2) > 0)
    share = float(trust.mean())
    level = estimate_noise(Identity(plane.shape), plane.ravel(), rng) / math.sqrt(share)
    if plane.size <= 300**2 or share <= 0.9:  # A large picture has calm blocks enough.
        level = refine_noise(prior.full, plane, lambda picture: telling * picture, level, rng)
    return Noise.white(level**2 / float(np.mean(observed.expected)))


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
    denoiser: Denoiser,
    noisy: Array,
    measured: Callable[[Array], Array],
    level: float,
    rng: Generator,
) -> float:
    """Move `level` to where the denoiser removes as much as it expects to, whatever the texture.

    `measured` projects a picture onto the part of `noisy` that holds readings. A posterior mean
    leaves a residual of σ² for each degree of freedom that it does not use.
    """
    # The denoiser expects noise everywhere, so the unmeasured part is given some.
    filler = rng.standard_normal(noisy.shape)
    filler, signs = filler - measured(filler), measured(rng.choice([-1.0, 1.0], noisy.shape))
    for _ in range(10):
        if level < LEAST_LEVEL:
            break
        white, nudge = noisy + level * filler, NUDGE * level * signs
        shrunk, nudged = (denoiser(each, Levels(level**2)).mean for each in (white, white + nudge))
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
