"""The engine `mcmc`: Gibbs sampling, with a Metropolis step for the scales."""

from concurrent.futures import ThreadPoolExecutor

from numpy.random import Generator

from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.levy.model import Model
from shm_cli.engines.loop import Checkpoint, Progress, drive
from shm_cli.engines.mcmc.chains import Chains
from shm_cli.engines.mcmc.journal import ChainJournal, run_name
from shm_cli.numerics.threads import thread_count


def solve(
    problem: Problem,
    method: Method,
    rng: Generator,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Result:
    journal = None
    if checkpoint is not None:
        journal = ChainJournal(checkpoint, run_name(problem, method, rng))
    model = Model.of(problem, method, rng)
    threads = min(method.chains, thread_count())
    with ThreadPoolExecutor(threads) as pool:
        chains = Chains(model, method, problem.std, pool.map if threads > 1 else map, rng)
        return drive(chains, rng, progress, journal)
