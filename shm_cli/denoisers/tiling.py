"""A denoiser of small tiles, made to serve pictures of any size and to average over views."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from shm_cli.denoisers.base import Estimate, Levels
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.numerics.threads import in_parallel

# Takes a float32 tile whose sides are even and at least 8, levels with a variance for each of its
# pixels, and the guide's tile.
TileDenoiser = Callable[[Array, Levels, Array | None], Estimate]

TILE, OVERLAP = 320, 16
SMALL_TILE, SMALL_OVERLAP = 96, 8
VIEWS = 32  # Eight symmetries at four shifts. The next ones repeat them.
PADDING_REACH = 4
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
        down, across = (-(-side // (TILE + OVERLAP)) for side in noisy.shape)
        if down * across * len(views) == 1 and min(noisy.shape) >= WORTH_TWO_CORES:
            down = 2
        cuts = product(_spans(len(noisy), down, OVERLAP), _spans(noisy.shape[1], across, OVERLAP))
        totals: list[Array] = []
        for place, fields in self._tiles(cuts, noisy, levels, views, guide):
            totals = totals or [np.zeros(noisy.shape, np.float32) for _ in fields]
            for total, field in zip(totals, fields, strict=True):
                total[place] += field
        return Estimate(*totals)

    def refine(
        self, estimate: Estimate, share: Array, noisy: Array, levels: Levels, guide: Array | None
    ) -> None:
        """Move `estimate`, in place, by each pixel's `share` toward this denoiser's own.

        Tiles in which that is 0 cost nothing, so they are small. The denoiser must not see far.
        """
        spans = (_spans(side, -(-side // SMALL_TILE), SMALL_OVERLAP) for side in noisy.shape)
        cuts = (cut for cut in product(*spans) if share[cut[0].inner, cut[1].inner].any())
        totals = [field for field in estimate if field is not None]
        for place, fields in self._tiles(cuts, noisy, levels, range(1), guide):
            for total, field in zip(totals, fields, strict=True):
                total[place] += share[place] * (field - total[place])

    def _tiles(
        self,
        cuts: Iterable[tuple[_Span, ...]],
        noisy: Array,
        levels: Levels,
        views: range,
        guide: Array | None,
    ) -> Iterator[tuple[tuple[slice, slice], list[Array]]]:
        """The place of each tile, and one view's part of the average there."""
        variance = np.broadcast_to(np.asarray(levels.variance, np.float32), noisy.shape)
        large = noisy.size > LARGE and len(views) == 1
        denoise = self.for_large if large and self.for_large else self.denoise_tile
        pieces = [(rows, columns, view) for rows, columns in cuts for view in views]

        def work(piece: tuple[_Span, _Span, int]) -> list[Array]:
            rows, columns, view = piece
            tile = rows.outer, columns.outer
            own = levels._replace(variance=variance[tile])
            fields = _through(
                view, denoise, noisy[tile], own, None if guide is None else guide[tile]
            )
            share = _share(view, views, fields[0].shape)
            return [(share * field)[rows.kept, columns.kept] for field in fields]

        for (rows, columns, _), fields in zip(pieces, in_parallel(work, pieces), strict=True):
            if self.tally is not None:
                self.tally(fields[0].size)
            yield (rows.inner, columns.inner), fields


def _through(
    view: int, denoise: TileDenoiser, tile: Array, levels: Levels, guide: Array | None
) -> list[Array]:
    # Neighbouring views differ in every way at once, so that even two average well.
    turns, mirrored = view % 4, (view + view // 4) % 2
    padding, (rows, columns) = _padding(view, tile.shape), tile.shape
    (top, _), (left, _) = padding

    def there(plane: Array | float) -> Array:
        padded = np.pad(np.asarray(plane, np.float32), padding, mode="reflect")
        return np.rot90(np.flipud(padded) if mirrored else padded, turns)

    def back(plane: Array) -> Array:
        turned = np.rot90(plane, -turns)
        return (np.flipud(turned) if mirrored else turned)[top : top + rows, left : left + columns]

    bands = levels.bands
    seen = Levels(there(levels.variance), (bands.T if turns % 2 else bands).ravel(), levels.gain)
    estimate = denoise(there(tile), seen, None if guide is None else there(guide))
    mean, *rest = (back(field) for field in estimate if field is not None)
    # No posterior mean lies further off. A network's may, at contrasts that it never saw.
    reach = 6 * np.sqrt(levels.variance) + 4 * levels.gain
    return [mean.clip(tile - reach, tile + reach), *rest]


def _padding(view: int, shape: Shape) -> list[tuple[int, int]]:
    """Before and after each axis: the view's shift, and what makes the side even and at least 8."""
    shifts = zip(_SHIFTS[(view + view // 8) % 4], shape, strict=True)
    return [(lead, max((lead + side) % 2, 8 - lead - side)) for lead, side in shifts]


def _share(view: int, views: range, shape: Shape) -> Array | float:
    """Of each pixel's average. Padding repeats noise, so beside it a view counts for less."""
    if len(views) == 1:
        return 1.0
    paddings = zip(*(_padding(each, shape) for each in views), strict=True)
    down, across = (
        np.array([_clear_of(ends, side) for ends in axis], np.float32)
        for axis, side in zip(paddings, shape, strict=True)
    )
    own = views.index(view)
    return np.outer(down[own], across[own]) / np.einsum("vr,vc->rc", down, across)


def _clear_of(padding: tuple[int, int], side: int) -> Array:
    ramp = (np.arange(side) / PADDING_REACH).clip(0.02, 1)
    return ramp ** bool(padding[0]) * ramp[::-1] ** bool(padding[1])


def _spans(length: int, count: int, overlap: int) -> Iterator[_Span]:
    cuts = [8 * round(length * number / count / 8) for number in range(count)]
    for start, stop in pairwise([*cuts, length]):
        first = max(start - overlap, 0)
        kept = slice(start - first, stop - first)
        yield _Span(slice(first, stop + overlap), slice(start, stop), kept)
