"""The default engine. It looks at the operator, and picks the iteration that suits it."""

from dataclasses import replace
from typing import Any

from numpy.random import Generator

from shm_cli.engines.amp.annealing import Annealing
from shm_cli.engines.amp.blocks import WhitenedBlocks
from shm_cli.engines.amp.messages import Messenger, Onsager, Orthogonal
from shm_cli.engines.amp.passing import MessagePassing
from shm_cli.engines.amp.pixels import Pixels
from shm_cli.engines.amp.prior import make_prior
from shm_cli.engines.amp.regions import Regions
from shm_cli.engines.amp.survey import Survey, survey
from shm_cli.engines.loop import Checkpoint, Engine, Progress, drive
from shm_cli.errors import DivergedError
from shm_cli.method import Method
from shm_cli.operators.block import Block
from shm_cli.operators.dense import Dense
from shm_cli.operators.derived import Centred
from shm_cli.problem import Problem
from shm_cli.result import Result

ITERATIONS = 100


def solve(
    problem: Problem,
    method: Method,
    rng: Generator,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Recover the picture. A run takes seconds, so it keeps no checkpoints."""
    prior, iterations = make_prior(method), method.iterations or ITERATIONS

    def run(name: str, engine: Engine[Any], *warnings: str) -> Result:
        result = drive(engine, rng, progress)
        diagnostics = {"iteration": name, **result.diagnostics}
        return replace(result, diagnostics=diagnostics, warnings=warnings + result.warnings)

    if problem.operator.local and problem.operator.row_energy == 1:
        return run("pixels", Pixels(problem, prior, iterations))
    kind = survey(problem.operator, rng)
    messenger = _messenger(problem, kind, rng)
    if messenger is None:
        return run("annealing", Annealing(problem, kind, prior, iterations))
    try:
        return run("message passing", MessagePassing(messenger, prior, iterations, problem.std))
    except DivergedError:
        warning = "message passing did not converge, so the slower, safe iteration took over"
        return run("annealing", Annealing(problem, kind, prior, iterations), warning)


def _messenger(problem: Problem, kind: Survey, rng: Generator) -> Messenger | None:
    """The form of message passing whose assumptions the operator meets, if there is one."""
    operator, readings, spikes = problem.operator, problem.readings, problem.spikes
    if isinstance(operator, Block):
        if not survey(Dense(operator.matrix, (operator.side, operator.side)), rng).white:
            return None
        whitened = WhitenedBlocks(operator)
        return Orthogonal(whitened, whitened.mix(readings), 1.0, spikes, whitened.regions)
    if kind.white and kind.orthogonal:
        return Orthogonal(operator, readings, kind.row_energy, spikes, Regions.whole(operator))
    if kind.white and kind.independent:
        # Centring costs one reading, and disarms a dark offset too small to have been noticed.
        return Onsager(Centred(operator), readings - readings.mean(), kind.row_energy, spikes)
    return None
