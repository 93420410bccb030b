"""A 2×2 colour mosaic, as four channels of half the size."""

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array


def split(mosaic: Array) -> Array:
    """From one channel. An odd side is made even with a copy of the line of the right colours."""
    if len(mosaic) != 1 or min(mosaic.shape[1:]) < 2:
        raise InputError("a colour mosaic has one channel, and at least 2×2 pixels")
    even = np.pad(mosaic[0], [(0, side % 2) for side in mosaic.shape[1:]], mode="reflect")
    return np.array([even[down::2, across::2] for down, across in np.ndindex(2, 2)])


def join(planes: Array, shape: tuple[int, ...]) -> Array:
    """The inverse of `split`."""
    _, rows, columns = planes.shape
    even = planes.reshape(2, 2, rows, columns).transpose(2, 0, 3, 1).reshape(1, 2 * rows, -1)
    return even[:, : shape[1], : shape[2]]
