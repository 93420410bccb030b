"""Small tools for pictures in plain NumPy; importing SciPy's takes longer than running these."""

import numpy as np

from shm_cli.numerics.arrays import Array, Shape


def smooth(values: Array, passes: int = 1) -> Array:
    """Blur the last two axes with mirrored edges. Each pass adds a variance of half a pixel."""
    for _ in range(2 * passes):
        padded = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
        values = (0.5 * values + 0.25 * (padded[..., :-2] + padded[..., 2:])).swapaxes(-1, -2)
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
