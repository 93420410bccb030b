"""Tasks on a Dask cluster whose workers see the same files as this machine."""

import itertools
import logging
import operator
import os
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from shm_cli import __version__
from shm_cli.batch.task import Attempt, Finished
from shm_cli.batch.workers.threads import serial_blas
from shm_cli.core.errors import InputError, UsageError
from shm_cli.core.extras import require
from shm_cli.core.messages import describe
from shm_cli.evaluation.report import Row

_PATIENCE = 5  # Seconds that a scheduler has to answer.
_IN_FLIGHT = 10_000  # Enough to feed thousands of workers, and few enough for a scheduler's memory.

# The thread limits belong to a whole process, and numba's default threading layer aborts when two
# threads enter it, so a worker with several threads still runs one task at a time.
_one_at_a_time = threading.Lock()


def connect(address: str) -> Any:
    """A client of the scheduler at `address`."""
    distributed = require("distributed", "dask", "--scheduler")
    # The client logs the tracebacks of what it then raises, and we report that in one line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except ValueError as error:
        raise UsageError(
            f"--scheduler {address} is not an address such as tcp://host:8786: {error}"
        ) from error
    except OSError as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answered within {_PATIENCE} seconds"
        ) from error


def run_on_cluster(
    client: Any,
    attempts: Mapping[int, Attempt],
    shared: Any,
    jobs: int | None,
    note: Callable[[str], None],
) -> Finished:
    """Run at most `jobs` attempts at a time. Dask runs a dead worker's tasks again."""
    from distributed import as_completed

    if not client.nthreads():
        note("the scheduler has no workers yet; waiting for one")
    # As the result of a task, the matrix goes once to each worker that needs it, from a peer, and
    # outlives any worker. Scattered data would be lost with the last worker that held it.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        held = client.submit(partial(_keep, shared), pure=False)
    waiting = iter(attempts.items())
    numbers: dict[str, int] = {}
    running = as_completed(loop=client.loop, with_results=True, raise_errors=False)

    def submit(count: int) -> None:
        # Many in one call, since each call costs the scheduler far more than a task does.
        if fresh := dict(itertools.islice(waiting, count)):
            calls = [partial(_run, attempt, __version__) for attempt in fresh.values()]
            futures = client.map(operator.call, calls, [held] * len(calls), pure=False)
            numbers.update(zip((future.key for future in futures), fresh, strict=True))
            running.update(futures)

    submit(jobs or _IN_FLIGHT)
    for finished in running.batches():
        submit(len(finished))
        for future, result in finished:
            number = numbers.pop(future.key)
            row = result if isinstance(result, dict) else _failure(future, attempts[number])
            yield number, row


def _failure(future: Any, attempt: Attempt) -> Row:
    """The row of a task that did not return one."""
    from distributed import KilledWorker

    try:
        return dict(future.result())
    except CancelledError as error:
        raise InputError("--scheduler: the connection was lost; --resume goes on") from error
    except KilledWorker:
        return attempt.task.failed("every worker that ran it died")
    except UsageError:
        raise
    except Exception as error:
        return attempt.task.failed(f"on a worker: {describe(error)}")


def _keep(shared: Any) -> Any:
    return shared


def _run(attempt: Attempt, version: str, shared: Any) -> Row:
    if version != __version__:
        return attempt.task.failed(f"the worker has shm {__version__}, and this machine {version}")
    for path in attempt.task.inputs:
        if not (attempt.directory / path).exists():
            return attempt.task.failed(f"{path}: not found by the worker; is the folder shared?")
    with _one_at_a_time:
        threads = os.environ.setdefault("OMP_NUM_THREADS", "1")
        if "numba" not in sys.modules:  # Once it is loaded, numba refuses a change.
            os.environ.setdefault("NUMBA_NUM_THREADS", threads)
        with serial_blas():
            return attempt.run(shared)
