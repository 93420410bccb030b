"""Small picture filters in plain NumPy; importing SciPy's would take longer than running them."""

import numpy as np

from shm_cli.numerics.arrays import Array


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
    return (basis / np.linalg.norm(basis, axis=1, keepdims=True)).astype(np.float32)


def mean_square(values: Array) -> float:
    return float(np.mean(np.square(values, dtype=np.float64)))


def dilate(marked: Array) -> Array:
    """The marked pixels and their eight neighbours."""
    for _ in range(2):
        padded = np.pad(marked, ((1, 1), (0, 0)))
        marked = (padded[:-2] | padded[1:-1] | padded[2:]).T
    return np.ascontiguousarray(marked)
