"""Run many tasks so that no result is lost: to a bad file, a kill or a second run."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shm_cli.batch.journal import Journal
from shm_cli.batch.task import Attempt, Finished, Task
from shm_cli.batch.watcher import Watcher
from shm_cli.batch.workers.threads import cores, serial_blas
from shm_cli.core.errors import UsageError
from shm_cli.core.memory import available_memory
from shm_cli.evaluation.report import Row
from shm_cli.files.atomic import check_writable, remove_leftovers
from shm_cli.files.sources import refuse_overwriting

_WORKER_MEMORY = 300_000_000  # Python with NumPy, SciPy, numba and ONNX Runtime loaded.


@dataclass(frozen=True)
class Schedule:
    """Where tasks run, and what becomes of earlier results. One field for each option."""

    jobs: int | None = None
    scheduler: str | None = None
    resume: bool = False
    overwrite: bool = False


def run_batch(
    tasks: Sequence[Task],
    schedule: Schedule,
    folder: Path | None,
    *,
    shared: Any = None,
    watcher: Watcher | None = None,
) -> list[Row]:
    """Each task's row, in the order of the tasks. One that fails is a row with its error.

    Args:
        folder: The folder of results, which keeps the journal. What is in it is replaced only on
            request. None if the user named each file, and so meant to replace it.
        shared: Handed to every task, and sent to each worker once.
    """
    watcher = watcher or Watcher()
    outputs = [path for task in tasks for path in task.outputs]
    _check_outputs(tasks, outputs)
    home = outputs[0].parent if folder is None and schedule.resume and outputs else folder
    journal = Journal(home, schedule.resume)
    if folder is not None and not schedule.overwrite:
        _refuse_replacing(outputs, journal)
    rows = {number: row for number, task in enumerate(tasks) if (row := journal.look_up(task))}
    attempts = {
        number: Attempt(task, schedule.resume, alone=len(tasks) == 1)
        for number, task in enumerate(tasks)
        if number not in rows
    }
    serial = folder is not None or len(tasks) > 1
    watcher.begin(len(tasks), len(rows))
    try:
        with _cluster(schedule) as client:
            journal.claim(outputs)
            if client is not None:
                from shm_cli.batch.workers.cluster import run_on_cluster

                finished = run_on_cluster(client, attempts, shared, schedule.jobs, watcher.note)
            elif (jobs := _jobs(schedule, attempts, watcher)) > 1:
                from shm_cli.batch.workers.local import run_locally

                finished = run_locally(attempts, shared, jobs)
            else:
                finished = _run_here(attempts, shared, serial, watcher)
            with closing(finished):
                for number, row in finished:
                    rows[number] = row
                    watcher.finished(tasks[number].name, row)
                    journal.record(tasks[number], row)
    finally:
        watcher.end()
        remove_leftovers(outputs)
    return [rows[number] for number in range(len(tasks))]


def _check_outputs(tasks: Sequence[Task], outputs: Sequence[Path]) -> None:
    inputs = {path for task in tasks for path in task.inputs}
    in_folders = [file for path in inputs if path.is_dir() for file in path.iterdir()]
    refuse_overwriting(outputs, [*inputs, *in_folders])
    writers: dict[str, str] = {}
    for task in tasks:
        for path in task.outputs:
            place = os.path.normcase(path.resolve())
            if place in writers:
                both = " and ".join(dict.fromkeys((writers[place], task.name)))
                raise UsageError(f"{path} would be written twice, for {both}")
            writers[place] = task.name
    for path in {path.parent: path for path in outputs}.values():
        check_writable(path)


def _refuse_replacing(outputs: Sequence[Path], journal: Journal) -> None:
    for path in outputs:
        if path.exists() and not journal.claims(path):
            advice = "--overwrite replaces it"
            if journal.resuming:
                raise UsageError(f"{path} exists, and is no result of an earlier run; {advice}")
            raise UsageError(f"{path} exists; {advice}, and --resume keeps what is finished")


def _cluster(schedule: Schedule) -> Any:
    if schedule.scheduler is None:
        return nullcontext()
    from shm_cli.batch.workers.cluster import connect

    return connect(schedule.scheduler)


def _jobs(schedule: Schedule, attempts: Mapping[int, Attempt], watcher: Watcher) -> int:
    if len(attempts) < 2:
        return 1
    wanted = min(schedule.jobs or cores(), len(attempts))
    # The largest tasks may well run at the same time.
    needs = sorted((attempt.task.memory for attempt in attempts.values()), reverse=True)
    jobs, available = wanted, available_memory()
    while jobs > 1 and sum(needs[:jobs]) + jobs * _WORKER_MEMORY > available:
        jobs -= 1
    if schedule.jobs and jobs < wanted:
        watcher.note(f"the memory available allows {jobs} of the {schedule.jobs} jobs")
    return jobs


def _run_here(
    attempts: Mapping[int, Attempt], shared: Any, serial: bool, watcher: Watcher
) -> Finished:
    with serial_blas() if serial else nullcontext():
        for number, attempt in attempts.items():
            yield number, attempt.run(shared, watcher.iteration)
