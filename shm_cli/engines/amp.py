"""The default engine. It looks at the operator, and picks the iteration that suits it."""

from dataclasses import replace

from numpy.random import Generator

from shm_cli.core.errors import DivergedError
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.admm.iteration import Annealing
from shm_cli.engines.admm.noise_estimation import noise_level
from shm_cli.engines.local import spikes_in
from shm_cli.engines.loop import Checkpoint, Progress, drive
from shm_cli.engines.message_passing.blocks import WhitenedBlocks
from shm_cli.engines.message_passing.iteration import MessagePassing
from shm_cli.engines.message_passing.messages import Messenger, Onsager, Orthogonal
from shm_cli.engines.pixels import Pixels
from shm_cli.engines.prior import Prior, make_prior
from shm_cli.operators.derived import Centred
from shm_cli.operators.survey import Survey, survey

ITERATIONS = 100
FELL_BACK = "message passing did not converge, so the slower, safe iteration took over"
ROUGH_BARS = "the error bars of this kind of operator are not calibrated; take them as a guide"


def solve(
    problem: Problem,
    method: Method,
    rng: Generator,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Recover the picture. A run takes seconds, so it keeps no checkpoints."""
    prior, iterations = make_prior(method), method.iterations or ITERATIONS
    if problem.operator.local and problem.operator.row_energy == 1:
        return _labelled(drive(Pixels(problem, prior, iterations), rng, progress), "pixels")

    kind, warnings = survey(problem.operator, rng), []
    try:
        if result := _pass_messages(problem, kind, prior, iterations, rng, progress):
            return _labelled(result, "message passing")
    except DivergedError:
        warnings.append(FELL_BACK)
    result = _anneal(problem, kind, prior, iterations, rng, progress)
    return _labelled(result, "annealing", *warnings)


def _pass_messages(
    problem: Problem,
    kind: Survey,
    prior: Prior,
    iterations: int,
    rng: Generator,
    progress: Progress | None,
) -> Result | None:
    """Run the form of message passing whose assumptions the operator meets, if there is one."""

    def run(linear_step: Messenger) -> Result:
        return drive(MessagePassing(linear_step, prior, iterations, problem.std), rng, progress)

    operator, readings = problem.operator, problem.readings
    if (block := operator.per_block) is not None:
        if block.dense is None or not survey(block, rng).white:
            return None
        whitened = WhitenedBlocks(block.dense, operator.picture_shape)
        return whitened.unmix(run(Orthogonal(whitened.mix(problem), 1.0, whitened.regions)))
    # With a reading for nearly every pixel, OAMP cannot tell noise from detail.
    if kind.white and kind.orthogonal and operator.ratio < 0.98:
        return run(Orthogonal(problem, kind.row_energy))
    if kind.white and kind.independent:
        # Centring costs one reading, and disarms a dark offset too small to have been noticed.
        # `operator.centred()` might copy a large matrix.
        centred = replace(problem, operator=Centred(operator), readings=readings - readings.mean())
        return run(Onsager(centred, kind.row_energy))
    return None


def _anneal(
    problem: Problem,
    kind: Survey,
    prior: Prior,
    iterations: int,
    rng: Generator,
    progress: Progress | None,
) -> Result:
    spikes = None
    if problem.spikes and problem.operator.local:
        (spikes,) = spikes_in(problem.operator, problem.readings[None], prior)
        problem = replace(problem, readings=problem.readings - spikes, spikes=False)
    if problem.noise_std is None:
        problem = replace(problem, noise_std=noise_level(problem, kind, prior, rng))
    engine = Annealing(problem, kind.normal_solver(problem.operator), prior, iterations)
    result = drive(engine, rng, progress)
    return result if spikes is None else replace(result, spikes=spikes)


def _labelled(result: Result, iteration: str, *warnings: str) -> Result:
    if result.std is not None and not result.diagnostics["std_calibrated"]:
        warnings += (ROUGH_BARS,)
    diagnostics = {"iteration": iteration, **result.diagnostics}
    return replace(result, diagnostics=diagnostics, warnings=warnings)
