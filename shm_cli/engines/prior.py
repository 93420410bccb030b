"""What the default engine needs of a prior, and the two priors that it has."""

from dataclasses import dataclass

from shm_cli.core.method import Method
from shm_cli.denoisers import tree as sliding_tree
from shm_cli.denoisers.tiling import TileShrinker


@dataclass(frozen=True)
class Prior:
    """A picture prior, as the estimators that follow from it.

    Attributes:
        quick: A shrinker that is good enough while the picture is still far off.
        full: The best shrinker.
        views: How many views the last estimates average over.
        learned: Whether weights may be used, to find and fill spikes too.
    """

    quick: TileShrinker
    full: TileShrinker
    views: int
    learned: bool


def make_prior(method: Method) -> Prior:
    views = 4 if method.effort == "full" else 1
    if method.prior == "tree":
        shrinker = sliding_tree.shrink_tile
        return Prior(shrinker, shrinker, views, learned=False)

    from shm_cli.denoisers import learned

    quick = learned.load("quick")
    full = learned.load("full") if method.effort == "full" else quick
    return Prior(quick, full, views, learned=True)
