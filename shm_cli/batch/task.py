"""One piece of a batch, and what it takes to run it in any process."""

from collections.abc import Callable, Generator, Mapping
from contextlib import chdir, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shm_cli.batch.checkpoints import Checkpoints
from shm_cli.core.errors import UsageError
from shm_cli.core.messages import describe
from shm_cli.engines.loop import Checkpoint, Progress
from shm_cli.evaluation.report import Row, blank_row
from shm_cli.files.records import plain

# The number and the row of each task, in the order in which they finish.
Finished = Generator[tuple[int, Row], None, None]


@dataclass(frozen=True)
class Context:
    """What a task is handed.

    Attributes:
        shared: What the whole batch has in common, such as a matrix. A worker gets it once.
    """

    shared: Any = None
    progress: Progress | None = None
    checkpoint: Checkpoint | None = None


@dataclass(frozen=True)
class Task:
    """Work that reads files, writes files and gives one row of a report.

    Attributes:
        name: What messages call it. It is unique in the batch, and the same in every run.
        work: Does it all. It must pickle, and write each output at once or not at all.
        row: What is known of the row beforehand.
        settings: Anything besides the inputs' contents that changes the result.
        memory: Roughly the bytes that it needs at its peak.
    """

    name: str
    work: Callable[[Context], Row]
    row: Row
    inputs: tuple[Path, ...] = ()
    outputs: tuple[Path, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    memory: int = 0

    def failed(self, cause: str) -> Row:
        return blank_row() | self.row | {"output": None, "error": cause}


@dataclass(frozen=True)
class Attempt:
    """A task on its way to a worker.

    Attributes:
        resume: Whether to go on from the checkpoints of an earlier attempt.
        alone: Whether it is the only task. An option that does not suit its input is then a
            mistake in the command, and not one failure among many.
        directory: What the task's relative paths start from.
    """

    task: Task
    resume: bool
    alone: bool
    directory: Path = field(default_factory=Path.cwd)

    def run(self, shared: Any, progress: Progress | None = None) -> Row:
        task = self.task
        store = Checkpoints(task.outputs[0], self.resume) if task.outputs else None
        try:
            with chdir(self.directory) if self.directory.is_dir() else nullcontext():
                row = task.work(Context(shared, progress, store))
                if store is not None:
                    store.clear()
        except Exception as error:
            if self.alone and isinstance(error, UsageError):
                raise
            return task.failed(describe(error))
        return blank_row() | task.row | plain(row)
