"""Small tools for pictures in plain NumPy; importing SciPy's takes longer than running these."""

import numpy as np

from shm_cli.numerics.arrays import Array, Shape


def smooth(values: Array, passes: int = 1) -> Array:
    """Blur the last two axes with mirrored edges. Each pass adds a variance of half a pixel."""
    for _ in range(2 * passes):
        padded = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
        values = (0.5 * values + 0.25 * (padded[..., :-2] + padded[..., 2:])).swapaxes(-1, -2)
    return values


def middle(picture: Array, side: int) -> Array:
    """A view of at most `side` rows and columns, around the centre."""
    top, left = (max(length - side, 0) // 2 for length in picture.shape)
    return picture[top : top + side, left : left + side]


def binned(picture: Array, side: int) -> Array:
    """The mean of each square of `side` pixels. Those at the edges may be smaller."""
    for _ in range(2):
        starts = np.arange(0, len(picture), side)
        counts = np.diff(starts, append=len(picture)).astype(np.float32)
        picture = (np.add.reduceat(picture, starts) / counts[:, None]).T
    return picture


def enlarged(picture: Array, side: int, shape: tuple[int, ...]) -> Array:
    """Back from `binned` to `shape`, by linear interpolation."""
    if side == 1:
        return picture
    down, across = ((np.arange(length) + 0.5) * side - 0.5 for length in picture.shape)
    return interpolated(picture, (down, across), shape)


def interpolated(values: Array, places: tuple[Array, Array], shape: tuple[int, ...]) -> Array:
    """A picture of `shape`, from its values at some rows and columns."""
    for length, known in zip(shape[::-1], places[::-1], strict=True):
        values = values.T
        place = np.interp(np.arange(length), known, np.arange(len(known)))
        below, share = place.astype(int), (place % 1).astype(np.float32)[:, None]
        above = np.minimum(below + 1, len(known) - 1)
        result = values[below]
        for top in range(0, length, 256):  # So that no copy is the picture's size.
            rows = slice(top, top + 256)
            result[rows] += share[rows] * (values[above[rows]] - result[rows])
        values = result
    return values


def slope_energy(picture: Array) -> Array:
    """The squared differences of each pixel from the one above and the one to its left."""
    down = np.diff(picture, axis=0, prepend=picture[:1])
    across = np.diff(picture, axis=1, prepend=picture[:, :1])
    return down**2 + across**2


def cosines(size: int) -> Array:
    """The orthonormal DCT-II, one frequency in each row."""
    basis = np.cos(np.pi * np.outer(np.arange(size), np.arange(size) + 0.5) / size)
    return basis / np.linalg.norm(basis, axis=1, keepdims=True)


def mean_square(values: Array) -> float:
    return float(np.mean(np.square(values, dtype=np.float64)))


def dilate(marked: Array) -> Array:
    """The marked pixels and their eight neighbours."""
    for _ in range(2):
        padded = np.pad(marked, ((1, 1), (0, 0)))
        marked = (padded[:-2] | padded[1:-1] | padded[2:]).T
    return np.ascontiguousarray(marked)


def constant_areas(picture: Array, reach: int) -> Array:
    """The squares of 2·`reach` + 3 pixels that hold one value, and what has it at their rims."""
    uneven = np.zeros(picture.shape, bool)
    for values, marks in ((picture, uneven), (picture.T, uneven.T)):
        step = values[1:] != values[:-1]
        marks[1:] |= step
        marks[:-1] |= step
    for _ in range(reach):
        uneven = dilate(uneven)
    if uneven.all():
        return np.zeros(picture.shape, bool)  # Which takes no memory until it is written to.
    flat, values = ~uneven, np.unique(picture[~uneven])
    same = np.isin(picture, values) & np.isfinite(picture)
    for _ in range(2 * reach + 2):
        flat = dilate(flat) & same
    return flat


def spread_into_holes(picture: Array, known: Array) -> Array:
    """Fill what is not `known` smoothly, from ever coarser averages of what is."""
    if known.all() or picture.size == 1:
        return picture
    padding = [(0, side % 2) for side in picture.shape]
    total, count = (np.pad(each, padding) for each in (picture * known, known.astype(np.float32)))
    total, count = (a.reshape(len(a) // 2, 2, -1, 2).sum(axis=(1, 3)) for a in (total, count))
    coarse = spread_into_holes(total / np.maximum(count, 1), count > 0)
    fine = smooth(coarse.repeat(2, axis=0).repeat(2, axis=1))
    return np.where(known, picture, fine[: len(picture), : picture.shape[1]])


def typical_picture(shape: Shape) -> Array:
    """A fixed picture of mean 0 and contrast 1 with equal energy at every scale, as scenes have."""
    rng = np.random.default_rng(0)
    picture = np.zeros((1, 1), np.float32)
    for octave in reversed(range((max(shape) - 1).bit_length())):
        rows, columns = (-(-side // 2**octave) for side in shape)
        picture = picture.repeat(2, axis=0).repeat(2, axis=1)[:rows, :columns]
        picture += rng.standard_normal((rows, columns), dtype=np.float32)
    return (picture - picture.mean()) / picture.std() if picture.size > 1 else picture + 1
