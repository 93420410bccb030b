"""What the default engine needs of a prior, and the two priors that it has."""

from dataclasses import dataclass

from shm_cli.core.method import Method
from shm_cli.denoisers import tree as sliding_tree
from shm_cli.denoisers.tiling import TileShrinker
from shm_cli.noise.spikes import neighbours


@dataclass(frozen=True)
class Prior:
    """A picture prior, as the estimators that follow from it.

    Attributes:
        quick: A shrinker that is good enough while the picture is still far off.
        full: The best shrinker.
        views: How many views the last estimates average over.
        forecast: Each pixel's distribution given its neighbours, against which spikes stand out.
    """

    quick: TileShrinker
    full: TileShrinker
    views: int
    forecast: neighbours.Forecaster


def make_prior(method: Method) -> Prior:
    views = 4 if method.effort == "full" else 1
    if method.prior == "tree":
        shrinker = sliding_tree.shrink_tile
        return Prior(shrinker, shrinker, views, neighbours.plain_forecast)

    from shm_cli.denoisers import learned

    quick = learned.load("quick")
    full = learned.load("full") if method.effort == "full" else quick
    return Prior(quick, full, views, neighbours.learned_forecast)
