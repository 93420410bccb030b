"""A shrinker removes white Gaussian noise of a known level. Here it meets pictures of any size."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_cli.denoisers.custom import CustomDenoiser
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.threads import in_parallel

# Takes a float32 tile whose sides are even and at least 8, and the noise level of each of its
# sliding blocks, which lie at every second pixel.
TileShrinker = Callable[[Array, Array], Array]

# The picture's contrast is about 1, and float32 cannot show much less than this beside it.
LEAST_LEVEL = 1e-4
TILE, OVERLAP = 256, 16
VIEWS = 8
_SHIFTS = ((0, 0), (1, 1), (0, 1), (1, 0))


class Look(NamedTuple):
    """A noisy picture, seen turned, mirrored and shifted in one of `VIEWS` ways."""

    picture: Array
    view: int = 0


def shrink(shrinker: TileShrinker, looks: Sequence[Look], level: Array | float) -> list[Array]:
    """Each look's posterior mean, given the noise's standard deviation in each pixel.

    The work is cut into overlapping tiles, which bounds its memory. The cut depends on the
    picture's size alone, so the result does not depend on the number of threads.
    """
    if isinstance(shrinker, CustomDenoiser):  # It may not be safe in threads, or turned.
        return [shrinker(look.picture, level) for look in looks]
    shape = looks[0].picture.shape
    levels = np.broadcast_to(np.asarray(level, dtype=np.float32), shape)
    pieces = list(product(range(len(looks)), _spans(shape[0]), _spans(shape[1])))

    def work(piece: tuple[int, _Span, _Span]) -> Array:
        number, rows, columns = piece
        picture, view = looks[number]
        tile = rows.outer, columns.outer
        return _through_view(shrinker, picture[tile], levels[tile], view)[rows.kept, columns.kept]

    results = [np.empty(shape, dtype=np.float32) for _ in looks]
    for (number, rows, columns), tile in zip(pieces, in_parallel(work, pieces), strict=True):
        results[number][rows.inner, columns.inner] = tile
    return results


def shrink_averaged(
    shrinker: TileShrinker, picture: Array, level: Array | float, views: int
) -> Array:
    """The mean over several views, whose errors partly cancel."""
    total = np.zeros(picture.shape, dtype=np.float32)
    for first in range(0, views, 2):
        pair = [Look(picture, view) for view in range(first, min(first + 2, views))]
        total += sum(shrink(shrinker, pair, level))
    return total / views


class _Span(NamedTuple):
    """Along one axis: what a tile reads, what it writes, and where that lies within the tile."""

    outer: slice
    inner: slice
    kept: slice


def _spans(length: int) -> Iterator[_Span]:
    count = -(-length // (TILE + OVERLAP))
    cuts = [8 * round(length * number / count / 8) for number in range(count)]
    for start, stop in pairwise([*cuts, length]):
        first = max(start - OVERLAP, 0)
        kept = slice(start - first, stop - first)
        yield _Span(slice(first, stop + OVERLAP), slice(start, stop), kept)


def _through_view(shrinker: TileShrinker, tile: Array, levels: Array, view: int) -> Array:
    # Neighbouring views differ in every way at once, so that even two average well.
    turns, mirrored = view % 4, (view + view // 4) % 2
    tile, levels = (np.rot90(each[::-1] if mirrored else each, turns) for each in (tile, levels))
    (top, left), (rows, columns) = _SHIFTS[view % 4], tile.shape
    padding = [
        (lead, max((lead + side) % 2, 8 - lead - side))
        for lead, side in ((top, rows), (left, columns))
    ]
    padded = np.pad(tile.astype(np.float32, copy=False), padding, mode="reflect")
    shrunk = shrinker(padded, _block_levels(np.pad(levels, padding, mode="edge")))
    # No posterior mean lies further off. A network's may, at contrasts that it never saw.
    shrunk = shrunk[top : top + rows, left : left + columns].clip(
        tile - 6 * levels, tile + 6 * levels
    )
    shrunk = np.rot90(shrunk, -turns)
    return shrunk[::-1] if mirrored else shrunk


def _block_levels(levels: Array) -> Array:
    """The root mean square over each sliding 8×8 block."""
    if levels.min() == levels.max():
        return np.ascontiguousarray(levels[::2, ::2])
    variance = np.pad(levels**2, 3, mode="edge")
    for _ in range(2):
        variance = sliding_window_view(variance, 8, axis=0)[::2].mean(axis=-1).T
    return np.sqrt(variance, order="C")
