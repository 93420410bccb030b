"""A denoiser of small tiles, made to serve pictures of any size and to average over views."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from shm_cli.denoisers.base import Estimate, Levels
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.threads import in_parallel

# Takes a float32 tile whose sides are even and at least 8, levels with a variance for each of its
# pixels, and the guide's tile.
TileDenoiser = Callable[[Array, Levels, Array | None], Estimate]

TILE, OVERLAP = 320, 16
VIEWS = 8  # The next ones repeat them.
WORTH_TWO_CORES = 120  # A side. Below it, the overlap would cost what a second core gains.
LARGE = 2**19
_SHIFTS = ((0, 0), (1, 1), (0, 1), (1, 0))


class _Span(NamedTuple):
    """Along one axis: what a tile reads, what it writes, and where that lies within the tile."""

    outer: slice
    inner: slice
    kept: slice


@dataclass(frozen=True)
class Tiled:
    """A `Denoiser` whose memory follows the tile, with one tile on each core.

    The cut depends on the picture's size alone, so the result does not depend on the cores.

    Attributes:
        for_large: A faster one, for pictures of over `LARGE` pixels that are seen only once.
        tally: Is told the number of pixels of each tile that is done.
    """

    denoise_tile: TileDenoiser
    for_large: TileDenoiser | None = None
    tally: Callable[[int], None] | None = None

    def __call__(
        self, noisy: Array, levels: Levels, views: range = range(1), guide: Array | None = None
    ) -> Estimate:
        variance = np.broadcast_to(np.asarray(levels.variance, np.float32), noisy.shape)
        large = noisy.size > LARGE and len(views) == 1
        denoise = self.for_large if large and self.for_large else self.denoise_tile
        down, across = (-(-side // (TILE + OVERLAP)) for side in noisy.shape)
        if down * across * len(views) == 1 and min(noisy.shape) >= WORTH_TWO_CORES:
            down = 2
        pieces = list(product(_spans(len(noisy), down), _spans(noisy.shape[1], across), views))

        def work(piece: tuple[_Span, _Span, int]) -> list[Array]:
            rows, columns, view = piece
            tile = rows.outer, columns.outer
            own = levels._replace(variance=variance[tile])
            fields = _through(
                view, denoise, noisy[tile], own, None if guide is None else guide[tile]
            )
            return [field[rows.kept, columns.kept] / len(views) for field in fields]

        totals: list[Array] = []
        for (rows, columns, _), fields in zip(pieces, in_parallel(work, pieces), strict=True):
            if self.tally is not None:
                self.tally(fields[0].size)
            totals = totals or [np.zeros(noisy.shape, np.float32) for _ in fields]
            for total, field in zip(totals, fields, strict=True):
                total[rows.inner, columns.inner] += field
        return Estimate(*totals)


def _through(
    view: int, denoise: TileDenoiser, tile: Array, levels: Levels, guide: Array | None
) -> list[Array]:
    # Neighbouring views differ in every way at once, so that even two average well.
    turns, mirrored = view % 4, (view + view // 4) % 2
    (top, left), (rows, columns) = _SHIFTS[view % 4], np.rot90(tile, turns).shape
    padding = [
        (lead, max((lead + side) % 2, 8 - lead - side))
        for lead, side in ((top, rows), (left, columns))
    ]

    def there(plane: Array | float) -> Array:
        turned = np.rot90(np.flipud(plane) if mirrored else np.asarray(plane), turns)
        return np.pad(turned.astype(np.float32, copy=False), padding, mode="reflect")

    def back(plane: Array) -> Array:
        turned = np.rot90(plane[top : top + rows, left : left + columns], -turns)
        return np.flipud(turned) if mirrored else turned

    bands = levels.bands
    seen = Levels(there(levels.variance), (bands.T if turns % 2 else bands).ravel(), levels.gain)
    estimate = denoise(there(tile), seen, None if guide is None else there(guide))
    mean, *rest = (back(field) for field in estimate if field is not None)
    # No posterior mean lies further off. A network's may, at contrasts that it never saw.
    reach = 6 * np.sqrt(levels.variance) + 4 * levels.gain
    return [mean.clip(tile - reach, tile + reach), *rest]


def _spans(length: int, count: int) -> Iterator[_Span]:
    cuts = [8 * round(length * number / count / 8) for number in range(count)]
    for start, stop in pairwise([*cuts, length]):
        first = max(start - OVERLAP, 0)
        kept = slice(start - first, stop - first)
        yield _Span(slice(first, stop + OVERLAP), slice(start, stop), kept)
