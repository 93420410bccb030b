"""The default engine. It looks at the operator, and picks the iteration that suits it."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from shm_cli.core.errors import DivergedError
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.denoisers import make_prior
from shm_cli.denoisers.base import Prior
from shm_cli.denoisers.bounded import within
from shm_cli.denoisers.custom import CustomDenoiser
from shm_cli.engines.loop import Checkpoint, Progress, drive
from shm_cli.engines.message_passing.blocks import WhitenedBlocks
from shm_cli.engines.message_passing.iteration import MessagePassing, usual_passes
from shm_cli.engines.message_passing.messages import DAmp, LinearStep, Oamp
from shm_cli.engines.progress import by_tiles
from shm_cli.noise.readings import trust
from shm_cli.operators.derived import Centred
from shm_cli.operators.survey import Survey, survey

ITERATIONS = 100
FELL_BACK = "message passing did not converge, so the slower ADMM took over"


def solve(
    problem: Problem,
    method: Method,
    rng: Generator,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Recover the picture. A run takes seconds, so it keeps no checkpoints."""
    prior, iterations = choose_prior(method, problem.denoiser), method.iterations or ITERATIONS
    surveyed, warnings = survey(problem.operator, rng), []
    try:
        if result := _pass_messages(problem, surveyed, prior, iterations, rng, progress):
            return labelled(result, "message passing")
    except DivergedError:
        warnings.append(FELL_BACK)
    result = _admm(problem, surveyed, prior, iterations, rng, progress)
    return labelled(result, "annealing", *warnings)


def choose_prior(method: Method, custom: CustomDenoiser | None) -> Prior:
    return make_prior(str(method.prior), method.effort) if custom is None else custom.as_prior()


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
        pixels = problem.operator.pixels
        told, untold = by_tiles(prior, progress, pixels, usual_passes(prior, pixels))
        engine = MessagePassing(linear_step, within(told, problem.bounds), iterations, problem.std)
        return drive(engine, rng, untold)

    operator, readings = problem.operator, problem.readings
    if operator.offset_free:  # k-space, where the error has a spectrum even under a random mask.
        return None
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
        shares = None if problem.noise_map is None else trust(problem.noise_map)
        readings = readings - np.average(readings, weights=shares)
        centred = replace(problem, operator=Centred(operator, shares), readings=readings)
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
    # Message passing does not wait for SciPy's import.
    from shm_cli.engines.admm.data_step import make_data_step
    from shm_cli.engines.admm.iteration import PlugAndPlayAdmm
    from shm_cli.engines.admm.noise_estimation import with_noise_level

    prior = within(prior, problem.bounds)
    problem = with_noise_level(problem, surveyed, prior, rng)
    engine = PlugAndPlayAdmm(problem, make_data_step(problem, surveyed), prior, iterations)
    return drive(engine, rng, progress)


def labelled(result: Result, iteration: str, *warnings: str) -> Result:
    diagnostics = {"iteration": iteration, **result.diagnostics}
    return replace(result, diagnostics=diagnostics, warnings=warnings)
