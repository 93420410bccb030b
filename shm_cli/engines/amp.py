"""The default engine. It looks at the operator, and picks the iteration that suits it."""

from dataclasses import replace

from numpy.random import Generator

from shm_cli.core.errors import DivergedError
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.admm.iteration import PlugAndPlayAdmm
from shm_cli.engines.admm.noise_estimation import noise_level
from shm_cli.engines.local import spikes_in
from shm_cli.engines.loop import Checkpoint, Progress, drive
from shm_cli.engines.message_passing.blocks import WhitenedBlocks
from shm_cli.engines.message_passing.iteration import MessagePassing
from shm_cli.engines.message_passing.messages import DAmp, LinearStep, Oamp
from shm_cli.engines.pixels import Pixels
from shm_cli.engines.prior import Prior, make_prior
from shm_cli.operators.derived import Centred
from shm_cli.operators.survey import Survey, survey

ITERATIONS = 100
FELL_BACK = "message passing did not converge, so the slower ADMM took over"
ROUGH_BARS = "the error bars of this kind of operator are not calibrated; take them as a guide"
CUSTOM_BARS = "the error bars hold only as far as your denoiser gives a posterior mean"


def solve(
    problem: Problem,
    method: Method,
    rng: Generator,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Recover the picture. A run takes seconds, so it keeps no checkpoints."""
    prior, iterations = make_prior(method), method.iterations or ITERATIONS
    if problem.denoiser is not None:
        prior = replace(prior, quick=problem.denoiser, full=problem.denoiser, views=1)
    if problem.operator.local and problem.operator.row_energy == 1:
        return _labelled(
            problem, drive(Pixels(problem, prior, iterations), rng, progress), "pixels"
        )

    surveyed, warnings = survey(problem.operator, rng), []
    try:
        if result := _pass_messages(problem, surveyed, prior, iterations, rng, progress):
            return _labelled(problem, result, "message passing")
    except DivergedError:
        warnings.append(FELL_BACK)
    result = _admm(problem, surveyed, prior, iterations, rng, progress)
    return _labelled(problem, result, "annealing", *warnings)


def _pass_messages(
    problem: Problem,
    surveyed: Survey,
    prior: Prior,
    iterations: int,
    rng: Generator,
    progress: Progress | None,
) -> Result | None:
    """Run the form of message passing whose assumptions the operator meets, if there is one."""

    def run(linear_step: LinearStep) -> Result:
        return drive(MessagePassing(linear_step, prior, iterations, problem.std), rng, progress)

    operator, readings = problem.operator, problem.readings
    if (block := operator.per_block) is not None:
        if block.dense is None or not survey(block, rng).white:
            return None
        whitened = WhitenedBlocks(block.dense, operator.picture_shape)
        return whitened.unmix(run(Oamp(whitened.mix(problem), 1.0, whitened.regions)))
    # With a reading for nearly every pixel, OAMP cannot tell noise from detail.
    if surveyed.white and surveyed.orthogonal and operator.ratio < 0.98:
        return run(Oamp(problem, surveyed.row_energy))
    if surveyed.white and surveyed.independent:
        # Centring costs one reading, and disarms a dark offset too small to have been noticed.
        # `operator.centred()` might copy a large matrix.
        centred = replace(problem, operator=Centred(operator), readings=readings - readings.mean())
        return run(DAmp(centred, surveyed.row_energy))
    return None


def _admm(
    problem: Problem,
    surveyed: Survey,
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
        problem = replace(problem, noise_std=noise_level(problem, surveyed, prior, rng))
    engine = PlugAndPlayAdmm(problem, surveyed.normal_solver(problem.operator), prior, iterations)
    result = drive(engine, rng, progress)
    return result if spikes is None else replace(result, spikes=spikes)


def _labelled(problem: Problem, result: Result, iteration: str, *warnings: str) -> Result:
    diagnostics = {"iteration": iteration, **result.diagnostics}
    if problem.denoiser is not None:
        diagnostics["std_calibrated"] = False
    if result.std is not None and not diagnostics["std_calibrated"]:
        warnings += (ROUGH_BARS if problem.denoiser is None else CUSTOM_BARS,)
    return replace(result, diagnostics=diagnostics, warnings=warnings)
