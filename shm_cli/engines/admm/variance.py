"""Each pixel's expected squared error after ADMM, with what the operator never saw.

The denoiser's own variance speaks only of the noise that it was told of. The detail that was not
measured shows indirectly: it lies where the estimate has detail, where the denoiser had to fill in,
and where the operator would lose a typical scene. A small regression, which
`training/train_error_bars.py` fits, turns such clues into a variance.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shm_cli.engines.admm.data_step import DataStep
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned, enlarged, slope_energy, smooth, typical_picture

WEIGHTS = Path(__file__).parent / "error_bars.npz"
_FLOOR = 1e-4


class Average(NamedTuple):
    """Running moments of the estimates at the last level.

    Attributes:
        spread: Their variance about `mean`.
        variance: The mean of the denoiser's posterior variances, if it gives them.
    """

    estimates: int
    mean: Array
    spread: Array
    variance: Array | None

    @classmethod
    def of(cls, estimate: Array, variance: Array | None, before: "Average | None") -> "Average":
        if before is None:
            return cls(1, estimate, np.zeros_like(estimate), variance)
        count = before.estimates + 1
        mean = before.mean + (estimate - before.mean) / count
        square = (estimate - before.mean) * (estimate - mean)
        if variance is not None and before.variance is not None:
            variance = before.variance + (variance - before.variance) / count
        return cls(count, mean, before.spread + (square - before.spread) / count, variance)


class Clues(NamedTuple):
    """Energies for each pixel, over the square of its last level.

    Attributes:
        posterior: The denoiser's own variance, or 0.
        detail: The estimate's slopes.
        filled: The part of the estimate that the data step would not give.
        shrunk: What the readings hold that the denoiser removed.
        curvature: The estimate's finest detail.
        spread: How much the last steps' estimates differ.
        halved: What the data step loses of the estimate at half its size. Scenes are alike at all
            scales, and that one was measured far better.
        noise: The readings' noise, as the data step passes it.
        lost: What it loses of a typical scene, whose contrast is 1.
        blind: What it loses of white noise.
    """

    posterior: Array
    detail: Array
    filled: Array
    shrunk: Array
    curvature: Array
    spread: Array
    halved: Array
    noise: Array
    lost: Array
    blind: Array


def gather_clues(
    data: DataStep,
    average: Average,
    residual: Array,
    level: float,
    raised: Array | float,
    rng: Generator,
) -> Clues:
    """`raised` is the square of each pixel's own level, over that of `level`."""
    operator, picture, unit = data.operator, average.mean, level**2 * raised
    passed = partial(data, weight=0.25 * (data.noise_std / level) ** 2, variance=raised)

    def lost(scene: Array) -> Array:
        return np.asarray(scene - passed(operator.forward(scene))) ** 2

    def filled(scene: Array) -> Array:
        return lost(scene - smooth(scene, 16))

    noise = data.noise_std * np.sqrt(data.relative) * rng.standard_normal(operator.count)
    white = rng.standard_normal(picture.shape, dtype=np.float32)
    return Clues(
        posterior=np.zeros_like(picture) if average.variance is None else average.variance / unit,
        detail=slope_energy(picture) / unit,
        filled=filled(picture) / unit,
        shrunk=passed(residual) ** 2 / unit,
        curvature=(picture - smooth(picture)) ** 2 / unit,
        spread=average.spread / unit,
        halved=_at_half_size(picture, filled) / unit,
        noise=passed(noise) ** 2 / unit,
        lost=lost(typical_picture(operator.picture_shape)),
        blind=lost(white),
    )


def _at_half_size(picture: Array, energy: Callable[[Array], Array]) -> Array:
    """`energy` of four mirror images of the halved picture, back in the picture's own places."""
    (rows, columns), small = picture.shape, binned(picture, 2)
    tiled = np.pad(small, [(0, rows - len(small)), (0, columns - small.shape[1])], "symmetric")
    found = energy(tiled)
    found = (found + found[::-1] + found[:, ::-1] + found[::-1, ::-1]) / 4
    return enlarged(found[: len(small), : small.shape[1]], 2, picture.shape)


class Features(NamedTuple):
    """What the regression reads.

    Attributes:
        local: The logarithms of the clues near each pixel and around it, on the first axis.
        overall: Those of their arithmetic and geometric means, and then the iteration's settings.
    """

    local: Array
    overall: Array


def features(clues: Clues, shown: Array, settings: Array) -> Features:
    """`shown` marks the pixels that count overall. The probes' clues are too noisy for "near"."""
    stacked = np.array(clues, np.float32)
    near, around = (np.log(each + _FLOOR) for each in (smooth(stacked[:7]), smooth(stacked, 12)))
    means = np.log(stacked[:, shown].mean(axis=1) + _FLOOR), around[:, shown].mean(axis=1)
    overall = np.concatenate([*means, settings], dtype=np.float32)
    return Features(np.concatenate([near, around]), overall)


def error_variance(
    clues: Clues, shown: Array, settings: Array, level: float, learned: bool
) -> Array:
    if not learned:  # The readings' part of the error, and a guess at the rest.
        return level**2 * smooth(0.3 * clues.noise + 0.5 * clues.shrunk + clues.filled + 0.05, 8)
    weights, (local, overall) = _weights(), features(clues, shown, settings)

    def affine(matrix: Array, bias: Array) -> Array:
        of_local, of_overall = np.split(matrix, [len(local)], axis=-1)
        return np.tensordot(of_local, local, 1) + (of_overall @ overall + bias)[..., None, None]

    hidden = np.tanh(affine(weights["hidden"], weights["bias"]))
    direct = affine(weights["direct"], weights["constant"])
    variance = np.exp(np.tensordot(weights["output"], hidden, 1) + direct)
    # The regression never saw an operator that sees everything. No error exceeds the data step's.
    noise, blind, detail, lost = (
        float(each[shown].mean()) for each in (clues.noise, clues.blind, clues.detail, clues.lost)
    )
    linear = noise + blind * detail + lost / level**2
    return np.asarray(level**2 * variance * min(1, linear / variance[shown].mean()))


@cache
def _weights() -> dict[str, Array]:
    with np.load(WEIGHTS) as file:
        return dict(file)
