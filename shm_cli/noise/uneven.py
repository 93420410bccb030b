"""Noise whose level differs from place to place, as flat-fielding and stitching leave it.

The finest detail, averaged over a neighbourhood, rises with the level, but also with texture. It
takes the place of brightness, and the network says how much of its rise is noise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_cli.noise import auto
from shm_cli.noise.model import Observed
from shm_cli.noise.patches import FINENESS, SIDE, grid
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import interpolated, smooth, spread_into_holes

FEWEST_PATCHES = 64
UNEVEN = 1.8  # A ratio of variances, between the 90th and the 10th percentile of the patches.
WHITE = 1.3
_FINEST, _MIDDLE = FINENESS >= 10, (FINENESS >= 4) & (FINENESS < 8)


def variance_by_place(observed: Observed) -> Array | None:
    """Each pixel's factor on the white noise that is `expected`; None if it is the same for all."""
    patches = auto.sample(observed)
    if patches is None or len(patches.energy) < FEWEST_PATCHES:
        return None
    rows, columns = map(np.unique, grid(observed.plane.shape))
    at = rows.searchsorted(patches.corners.rows), columns.searchsorted(patches.corners.columns)
    finest, known = np.zeros((len(rows), len(columns))), np.zeros((len(rows), len(columns)), bool)
    finest[at], known[at] = np.log(patches.energy[:, _FINEST].mean(axis=1) + 1e-30), True
    around = sliding_window_view(np.pad(spread_into_holes(finest, known), 1, mode="edge"), (3, 3))
    finest = np.exp(smooth(np.median(around, axis=(2, 3))))
    if _range(finest[at]) < UNEVEN:
        return None
    # Texture follows things, and is stronger in coarser bands.
    loud = patches.energy[finest[at] >= np.quantile(finest[at], 0.75)]
    coarser = np.quantile(loud[:, _MIDDLE].mean(axis=1) / loud[:, _FINEST].mean(axis=1), 0.3)
    if coarser > WHITE and not _is_gradual(np.log(finest)):
        return None
    evidence = auto.weigh(patches._replace(brightness=finest[at]), learned=True)
    if evidence.constant or evidence.spectrum is not None or _range(evidence.variance) < UNEVEN:
        return None
    order = np.argsort(finest[at])
    factor = np.interp(finest, finest[at][order], evidence.variance[order]).astype(np.float32)
    centres = rows + (SIDE - 1) / 2, columns + (SIDE - 1) / 2
    return interpolated(factor, centres, observed.plane.shape)


def _is_gradual(values: Array) -> bool:
    """Whether a quadratic surface explains them, as it does a lens's shading."""
    y, x = (each.ravel() / max(values.shape) for each in np.indices(values.shape))
    terms = np.column_stack([np.ones_like(y), y, x, y * y, y * x, x * x])
    misfit = values.ravel() - terms @ np.linalg.lstsq(terms, values.ravel())[0]
    return bool(misfit.var() < 0.12 * values.var())


def _range(values: Array) -> float:
    low, high = np.quantile(values, [0.1, 0.9])
    return float(high / low)
