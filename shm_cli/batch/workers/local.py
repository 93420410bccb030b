"""Tasks in several processes on this machine, through joblib."""

import os
import signal
import threading
import time
import uuid
import warnings
from collections.abc import Mapping
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from typing import Any

from joblib import Parallel, delayed, parallel_config

from shm_cli.batch.task import Attempt, Finished
from shm_cli.batch.workers.threads import cores, serial_blas
from shm_cli.evaluation.report import Row

_CRASHED = "its process was killed or crashed; the usual cause is too little memory"

# In a worker: the shared object of the batch in hand, with whatever tasks have cached on it.
_held: dict[str, Any] = {}


def run_locally(attempts: Mapping[int, Attempt], shared: Any, jobs: int) -> Finished:
    """Run the attempts in `jobs` processes, which must be two or more."""
    waiting = dict(attempts)
    while waiting:
        try:
            with closing(_in_pool(dict(waiting), shared, jobs)) as finished:
                for number, row in finished:
                    del waiting[number]
                    yield number, row
        except BrokenProcessPool:
            # A dead process takes the pool with it. To find the cause, each suspect runs alone.
            for number in list(waiting)[:jobs]:
                attempt = waiting.pop(number)
                try:
                    yield from _in_pool({number: attempt}, shared, jobs)
                except BrokenProcessPool:
                    yield number, attempt.task.failed(_CRASHED)


def _in_pool(attempts: Mapping[int, Attempt], shared: Any, jobs: int) -> Finished:
    batch = uuid.uuid4().hex
    # joblib passes this on to BLAS, numba and OpenMP, whose variable also sizes ONNX Runtime.
    with parallel_config("loky", inner_max_num_threads=max(1, cores() // jobs)):
        pool = Parallel(
            jobs,
            return_as="generator_unordered",
            batch_size=1,
            initializer=_start_worker,
            initargs=(os.getpid(),),
        )
    # A large array in `shared` is not copied: joblib maps one file into every worker.
    finished = pool(delayed(_run)(*item, batch, shared) for item in attempts.items())
    try:
        for item in finished:  # noqa: UP028 - `yield from` would close it outside the filter below.
            yield item
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the tasks it cancels.
            finished.close()


def _run(number: int, attempt: Attempt, batch: str, shared: Any) -> tuple[int, Row]:
    if batch not in _held:
        _held.clear()
        _held[batch] = shared
    with serial_blas():
        return number, attempt.run(_held[batch])


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops us.
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """After a SIGKILL of the parent, a worker must not go on writing beside the resumed run."""
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)
