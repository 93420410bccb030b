"""What a sample of small patches says about a picture's noise. Its size is bounded."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines

SIDE = 16
MOST = 1024
_ATOMS = np.kron(cosines(8), cosines(8)).astype(np.float32)
FINENESS = np.add(*np.divmod(np.arange(64), 8))  # Of each band.
_OCTAVES = (FINENESS[:, None] + 3) // 4 == np.arange(1, 4)
_WINDOW = np.outer(*[np.hanning(SIDE + 2)[1:-1]] * 2).astype(np.float32)
_RADII = np.hypot(*np.meshgrid(np.fft.rfftfreq(SIDE), np.fft.fftfreq(SIDE))).reshape(-1, 1)
_RINGS = np.round(SIDE * _RADII) == np.arange(1, 9)
_RINGS = (_RINGS / _RINGS.sum(axis=0)).astype(np.float32)


class Corners(NamedTuple):
    """Where the patches lie."""

    rows: Array
    columns: Array

    def cut(self, plane: Array) -> Array:
        """An array of shape (patches, SIDE, SIDE)."""
        return sliding_window_view(plane, (SIDE, SIDE))[self.rows, self.columns]

    def only(self, kept: Array) -> "Corners":
        return Corners(self.rows[kept], self.columns[kept])


class Patches(NamedTuple):
    """Statistics of patches, one patch a row.

    Attributes:
        corners: Where they lie.
        brightness: What the noise level may depend on; usually the patch's own mean.
        energy: The mean square in each band of the 8×8 DCT, over nine overlapping blocks.
        unevenness: How much the blocks' energies differ, in three octaves. Noise is even.
        peakedness: How far the power at one radius gathers in few directions, in three octaves;
            then the kurtosis of the finest detail. Noise has little of either.
        sibling: Of a colour picture, another component's energy in those octaves and its squared
            correlation with this one. A camera's noise is in all of them, and differs.
        at_floor: The share of pixels at the picture's lowest value, which may be clipped.
        filled: The share of pixels that were missing or hit, and hold no noise.
        independent: How many of the patches would fit side by side.
    """

    corners: Corners
    brightness: Array
    energy: Array
    unevenness: Array
    peakedness: Array
    sibling: Array | None
    at_floor: Array
    filled: Array
    independent: float


def grid(shape: tuple[int, ...], most: int = MOST) -> Corners:
    """At most about `most` patches, spread evenly; none if the picture is smaller than one."""
    if min(shape) < SIDE:
        return Corners(np.zeros(0, int), np.zeros(0, int))
    # An odd stride does not lock on to JPEG's blocks or a mosaic.
    stride = max(math.ceil(math.sqrt(math.prod(side - SIDE + 1 for side in shape) / most)), 7) | 1
    starts = [np.arange((side - SIDE) % stride // 2, side - SIDE + 1, stride) for side in shape]
    return Corners(*(each.ravel() for each in np.meshgrid(*starts, indexing="ij")))


def telling(plane: Array, trust: Array, most: int = MOST) -> Corners:
    """The patches that can tell of the noise: not saturated, constant or largely missing."""
    corners = grid(plane.shape, most)
    if not len(corners.rows):
        return corners
    pixels, missing = corners.cut(plane), 1 - corners.cut(trust).mean(axis=(1, 2))
    blocks = _blocks(pixels)
    usable = (blocks != blocks[..., :1]).any(axis=2).all(axis=1)
    usable &= missing <= min(np.median(missing) + 0.1, 0.4)
    unsaturated = usable & (np.sum(pixels == pixels.max(), axis=(1, 2)) <= 2)
    return corners.only(unsaturated if unsaturated.sum() > 0.1 * usable.sum() else usable)


def describe(
    plane: Array,
    trust: Array,
    corners: Corners,
    brightness: Array | None = None,
    sibling: Array | None = None,
) -> Patches:
    """The statistics of `plane` at `corners`. `brightness` is a plane too, by default the same."""
    pixels = corners.cut(plane)
    means = pixels.mean(axis=(1, 2))
    energy = band_energies(pixels)
    in_octaves = np.log(energy @ _OCTAVES + 1e-6 * energy.mean() + 1e-30)
    return Patches(
        corners,
        means if brightness is None else corners.cut(brightness).mean(axis=(1, 2)),
        energy.mean(axis=1),
        in_octaves.std(axis=1),
        _peakedness(pixels - means[:, None, None]),
        None if sibling is None else _compare(pixels, corners.cut(sibling)),
        np.mean(pixels == pixels.min(), axis=(1, 2)),
        1 - corners.cut(trust).mean(axis=(1, 2)),
        min(len(pixels), plane.size / SIDE**2),
    )


def band_energies(pixels: Array) -> Array:
    """Of shape (patches, blocks, bands). The first band is taken relative to the patch's mean."""
    centred = (pixels - pixels.mean(axis=(1, 2), keepdims=True)).astype(np.float32)
    return (_blocks(centred).reshape(-1, 64) @ _ATOMS.T).reshape(len(pixels), -1, 64) ** 2


def _peakedness(centred: Array) -> Array:
    power = np.abs(np.fft.rfft2(centred * _WINDOW)).reshape(len(centred), -1) ** 2
    power += 1e-7 * power.mean(axis=1, keepdims=True) + 1e-30
    in_rings = np.log(power @ _RINGS) - np.log(power) @ _RINGS
    finest = np.diff(np.diff(centred, axis=1), axis=2).astype(np.float64) ** 2 + 1e-30
    kurtosis = np.mean(finest**2, axis=(1, 2)) / np.mean(finest, axis=(1, 2)) ** 2
    return np.column_stack([np.add.reduceat(in_rings, [0, 2, 4], 1) / (2, 2, 4), np.log(kurtosis)])


def _compare(pixels: Array, others: Array) -> Array:
    own, theirs = (np.diff(each, axis=1).reshape(len(each), -1) for each in (pixels, others))
    lengths = np.linalg.norm(own, axis=1) * np.linalg.norm(theirs, axis=1)
    correlation = np.sum(own * theirs, axis=1) / (lengths + 1e-30)
    energy = band_energies(others).mean(axis=1) @ (_OCTAVES / _OCTAVES.sum(axis=0))
    return np.column_stack([energy, correlation**2])


def _blocks(pixels: Array) -> Array:
    blocks = sliding_window_view(pixels, (8, 8), axis=(1, 2))[:, ::4, ::4]
    return blocks.reshape(len(pixels), -1, 64)
