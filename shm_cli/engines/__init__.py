"""The engines. Each is a function like `solve`, and has a line in `core/catalogue.py`."""

from numpy.random import Generator

from shm_cli.core.catalogue import ENGINES, load
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.loop import Checkpoint, Progress


def solve(
    problem: Problem,
    method: Method,
    rng: Generator,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Run the engine that `method` names. The result is in the problem's units."""
    run = load("engines", ENGINES[method.engine].solve)
    result: Result = run(problem, method, rng, progress, checkpoint)
    return result
