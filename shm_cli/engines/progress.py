"""Progress through a large picture, whose few iterations are long and unequal."""

from dataclasses import replace
from functools import partial

from shm_cli.denoisers.base import Prior
from shm_cli.denoisers.tiling import Tiled
from shm_cli.engines.loop import Progress

LARGE = 500**2


def by_tiles(
    prior: Prior, progress: Progress | None, pixels: int, passes: float
) -> tuple[Prior, Progress | None]:
    """A prior that tells `progress` in hundredths of its tiles, and what is left for the loop.

    `passes` is the work that is expected, in those of the full denoiser over all the `pixels`.
    """
    quick, full = prior.quick, prior.full
    if not (progress and pixels > LARGE and isinstance(quick, Tiled) and isinstance(full, Tiled)):
        return prior, progress
    done = 0.0

    def add(cost: float, tile: int) -> None:
        nonlocal done
        done += cost * tile / pixels
        progress(min(round(100 * done / passes), 100), 100)

    quick = replace(quick, tally=partial(add, prior.quick_cost))
    return replace(prior, quick=quick, full=replace(full, tally=partial(add, 1))), None
