"""The engines. Each is a function like `solve`, and has a line in `core/catalogue.py`."""

from dataclasses import replace

import numpy as np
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
    if problem.noise_map is None or ENGINES[method.engine].weighs:
        result: Result = run(problem, method, rng, progress, checkpoint)
        return result
    # Weights that differ more at the top would stall an engine that steps by the largest.
    level = 0.5 * float(np.quantile(problem.noise_map, 0.25) or problem.noise_map.mean())
    level = max(level, float(problem.noise_map.min()))
    weights = level / np.maximum(problem.noise_map, level)
    operator, readings = problem.operator.weighted(weights), weights * problem.readings
    white = replace(problem, operator=operator, readings=readings, noise_std=level, noise_map=None)
    result = replace(run(white, method, rng, progress, checkpoint), noise_std=problem.noise_std)
    return result if result.spikes is None else replace(result, spikes=result.spikes / weights)
