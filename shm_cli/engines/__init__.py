"""The engines, and the table that finds one by name."""

from importlib import import_module

from numpy.random import Generator

from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.loop import Checkpoint, Progress

# Each module has a `solve` like the one below. It is imported on first use, so that the default
# engine never pays for numba's start-up.
_MODULES = {
    "amp": "amp",
    "avb": "variational",
    "vb": "variational",
    "em": "variational",
    "mcmc": "mcmc",
}


def solve(
    problem: Problem,
    method: Method,
    rng: Generator,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Run the engine that `method` names. The result is in the problem's units."""
    module = import_module(f"{__name__}.{_MODULES[method.engine]}")
    result: Result = module.solve(problem, method, rng, progress, checkpoint)
    return result
