"""A 2×2 colour mosaic, as four channels of half the size."""

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array


def is_evident(picture: Array) -> bool:
    """Whether the pixels of each 2×2 cell differ steadily, but for one diagonal: the greens."""
    if len(picture) != 1 or min(picture.shape[1:]) < 16:
        return False
    rows, columns = (np.arange(0, side - 1, 2 + 2 * (side // 256)) for side in picture.shape[1:])
    cells = np.array(
        [picture[0][np.ix_(rows + y, columns + x)] for y, x in np.ndindex(2, 2)], float
    )
    cells = cells[:, np.isfinite(cells).all(axis=0)]
    if cells.shape[1] < 32:
        return False
    # How often each pixel of a cell is brighter than each other, less how often it is darker.
    ahead = np.abs(np.mean(1.0 * (cells[:, None] > cells) - (cells[:, None] < cells), axis=2))
    alike, unlike = min(ahead[0, 3], ahead[1, 2]), ahead[np.ix_((0, 3), (1, 2))]
    return bool(alike < 0.2 and max(*unlike.min(axis=0), *unlike.min(axis=1)) > 0.6)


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
