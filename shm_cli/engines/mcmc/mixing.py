"""Whether the chains have mixed, by ArviZ's rank-normalised split R-hat."""

from typing import Any, NamedTuple

import numpy as np

from shm_cli.core.errors import UsageError
from shm_cli.core.extras import require
from shm_cli.numerics.arrays import Array

_HIGHEST_R_HAT = 1.1
_LEAST_DRAWS = 8


class Mixing(NamedTuple):
    mixed: bool
    figures: dict[str, Any]
    warnings: tuple[str, ...] = ()


def judge_mixing(trace: dict[str, Array]) -> Mixing:
    """Report the worst figures of the whole trace, and of each of its entries."""
    unknown = {"r_hat": None, "effective_sample_size": None}
    try:
        statistics = require("arviz_stats.base", "arviz", "checking that the chains have mixed")
    except UsageError as missing:
        return Mixing(False, unknown, (str(missing),))
    r_hats, sizes = {}, {}
    for name, draws in trace.items():
        # One row of chains for each quantity; one that never moves, as a fixed σ, says nothing.
        series = np.moveaxis(draws.reshape(*draws.shape[:2], -1), -1, 0)
        series = series[np.ptp(series, axis=(1, 2)) > 0]
        if len(series) and draws.shape[1] >= _LEAST_DRAWS:
            with np.errstate(divide="ignore", invalid="ignore"):
                r_hat = statistics.array_stats.rhat(_at_least_two(series))
                size = statistics.array_stats.ess(series)
            r_hats[name] = float(np.nan_to_num(r_hat, nan=1.0, posinf=1e9).max())
            sizes[name] = float(np.nan_to_num(size).min())
    if not r_hats:
        return Mixing(False, unknown, ("there are too few draws to tell if the chains have mixed",))
    figures = {
        "r_hat": max(r_hats.values()),
        "effective_sample_size": min(sizes.values()),
        "r_hat_of": r_hats,
        "effective_sample_size_of": sizes,
    }
    slow = [f"{value:.2f} for {name}" for name, value in r_hats.items() if value > _HIGHEST_R_HAT]
    if not slow:
        return Mixing(True, figures)
    warning = f"the chains have not mixed: split R-hat is {', '.join(slow)}; raise --iterations"
    return Mixing(False, figures, (warning,))


def _at_least_two(series: Array) -> Array:
    """ArviZ wants two chains, so a lone chain is compared with its own second half."""
    quantities, chains, draws = series.shape
    return series if chains > 1 else series[..., draws % 2 :].reshape(quantities, 2, -1)
