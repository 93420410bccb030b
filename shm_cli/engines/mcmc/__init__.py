"""The engine `mcmc`: Gibbs sampling, with Metropolis steps for the scales."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from shm_cli.bases import make_basis
from shm_cli.bases.base import spread_shifts
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result, summarise
from shm_cli.engines.levy.model import Model
from shm_cli.engines.loop import Checkpoint, Progress, drive
from shm_cli.engines.mcmc.chains import Chains
from shm_cli.engines.mcmc.journal import ChainJournal, run_name
from shm_cli.engines.variational.learning import learn_basis
from shm_cli.numerics.threads import thread_count


def solve(
    problem: Problem,
    method: Method,
    rng: Generator,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """Each shift of the basis is a model of its own, and has its own chains."""
    basis = learn_basis(problem, make_basis(problem.operator.picture_shape, method), method, rng)
    runs, threads = [], min(method.chains, thread_count())
    for number, shift in enumerate(spread_shifts(method.shifts)):
        name = run_name(problem, method, rng)
        journal = None if checkpoint is None else ChainJournal(checkpoint, name)
        model = Model.of(problem, basis.shifted([shift]), method, rng)
        with ThreadPoolExecutor(threads) as pool:
            chains = Chains(model, method, pool.map if threads > 1 else map, rng)
            watch = progress and partial(_of_all_shifts, progress, number, method.shifts)
            runs.append(drive(chains, rng, watch, journal))
    result = _mixture(runs)
    return result if problem.std else replace(result, std=None)


def _of_all_shifts(progress: Progress, number: int, shifts: int, done: int, most: int) -> None:
    progress(number * most + done, shifts * most)


def _mixture(runs: list[Result]) -> Result:
    """The moments of all the runs' draws, with the first run's trace and the worst diagnostics."""
    pictures = np.array([run.picture for run in runs])
    variance = np.mean(np.array([run.std for run in runs]) ** 2, axis=0) + pictures.var(axis=0)
    spikes = [run.spikes for run in runs if run.spikes is not None]
    return replace(
        summarise(runs),
        picture=pictures.mean(axis=0),
        predicted_mse=float(variance.mean()),
        std=np.sqrt(variance),
        spikes=np.mean(spikes, axis=0) if spikes else None,
        diagnostics=max((run.diagnostics for run in runs), key=lambda own: own["r_hat"] or 0),
    )
