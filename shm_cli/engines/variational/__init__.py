"""The deterministic engines `vb`, `avb` and `em`."""

from functools import partial

from numpy.random import Generator

from shm_cli.bases import make_basis
from shm_cli.bases.base import spread_shifts
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.levy.model import Model
from shm_cli.engines.loop import Checkpoint, Progress, drive
from shm_cli.engines.variational.iteration import Variational
from shm_cli.engines.variational.learning import learn_basis
from shm_cli.engines.variational.summaries import gig_mean, gig_mode, importance_mean
from shm_cli.priors.family import Summary

_ITERATIONS = 100
_MARGIN = 8  # A shift wraps around. Across these unobserved pixels, opposite edges join smoothly.


def solve(
    problem: Problem,
    method: Method,
    rng: Generator,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """These runs are short, so they keep no checkpoints."""
    summaries: dict[str, Summary] = {
        "vb": partial(importance_mean, method.draws, rng),
        "avb": gig_mean,
        "em": gig_mode,
    }
    basis = make_basis(problem.operator.picture_shape, method, _MARGIN if method.shifts > 1 else 0)
    basis = learn_basis(problem, basis, method, rng).shifted(spread_shifts(method.shifts))
    model, iterations = Model.of(problem, basis, method, rng), method.iterations or _ITERATIONS
    engine = Variational(model, summaries[method.engine], iterations, problem.std)
    return drive(engine, rng, progress)
