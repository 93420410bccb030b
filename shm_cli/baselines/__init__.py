"""The paper's baselines, one a file, and the table that finds one by name.

A baseline is a function like `engines.solve`. It reads only the basis and the run's length from its
Method. Importing this table loads no NumPy.
"""

from typing import TYPE_CHECKING, NamedTuple

from shm_cli.core.catalogue import load
from shm_cli.core.errors import UsageError

if TYPE_CHECKING:
    from numpy.random import Generator

    from shm_cli.core.method import Method
    from shm_cli.core.problem import Problem
    from shm_cli.core.result import Result
    from shm_cli.engines.loop import Progress


class Baseline(NamedTuple):
    """Where a baseline's function is, which tasks it does, and which fields of Method it reads."""

    function: str
    tasks: tuple[str, ...]
    settings: tuple[str, ...] = ()
    sweeps: int = 0  # A sampler's default.


_BASIS = ("basis", "wavelet", "levels")
_CHAIN = ("iterations", "burn_in")

BASELINES = {
    "tsw-cs": Baseline(
        "tsw_cs:sample", ("recover",), (*_BASIS, *_CHAIN, "trace_coefficients"), 600
    ),
    "tsw-cs:vb": Baseline("tsw_cs:approximate", ("recover",), (*_BASIS, "iterations")),
    "omp": Baseline("omp:solve", ("recover",), _BASIS),
    "tv": Baseline("tv:solve", ("recover", "denoise")),
    "bcs": Baseline("bcs:solve", ("recover",), _BASIS),
    "bregman": Baseline("bregman:solve", ("recover",), _BASIS),
    "dhbp": Baseline("dhbp:solve", ("denoise",), _CHAIN, 100),
}


def solve(
    name: str,
    problem: "Problem",
    method: "Method",
    rng: "Generator",
    progress: "Progress | None" = None,
) -> "Result":
    """Run the baseline called `name`. The result is in the problem's units."""
    result: Result = load("baselines", BASELINES[name].function)(problem, method, rng, progress)
    return result


def chain_length(name: str, method: "Method") -> tuple[int, int]:
    """The sweeps of the sampler called `name`, and how many of them it discards."""
    sweeps = method.iterations or BASELINES[name].sweeps
    burn_in = sweeps // 3 if method.burn_in is None else method.burn_in
    if burn_in >= sweeps:
        raise UsageError(f"burn_in ({burn_in}) must be less than the {sweeps} sweeps")
    return sweeps, burn_in
