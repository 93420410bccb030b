"""The record of a batch's finished tasks, from which --resume goes on."""

import hashlib
import json
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from shm_cli import __version__
from shm_cli.batch.task import Task
from shm_cli.core.errors import InputError
from shm_cli.evaluation.report import Row

VERSION = 1
NAME = ".shm-journal"


class Journal:
    """One JSON object a line, only ever appended, so that a kill costs at most the last line.

    A line either claims files for results to come, or holds a finished task's row under a key that
    digests all that went in and all that came out. Without a folder, nothing is kept.
    """

    def __init__(self, folder: Path | None, resuming: bool) -> None:
        self.resuming = resuming
        self._folder = folder
        self._claimed: set[str] = set()
        self._rows: dict[str, Row] = {}
        # An input is digested once, before any work: if it changes later, its task is stale.
        self._input_digest = cache(_digest)
        if folder is not None and resuming and (folder / NAME).exists():
            self._load(folder / NAME)

    def look_up(self, task: Task) -> Row | None:
        """The task's row, if it has run on these very inputs and settings and its files stand."""
        if self._folder is None:
            return None
        row = self._rows.get(self._key(task))
        # The folder may have moved since.
        return row and row | {
            name: task.row[name] for name in ("input", "output") if name in task.row
        }

    def claim(self, outputs: Iterable[Path]) -> None:
        """Mark these files as ours before they exist: a kill may fall between file and record."""
        if fresh := [self._name(path) for path in outputs if not self.claims(path)]:
            self._append({"claims": fresh})

    def claims(self, output: Path) -> bool:
        return self._name(output) in self._claimed

    def record(self, task: Task, row: Row) -> None:
        if self._folder is not None and row["error"] is None:
            self._append({"key": self._key(task), "row": row})

    def _key(self, task: Task) -> str:
        return _digest_of(
            {
                "shm": __version__,
                "settings": dict(task.settings),
                "inputs": [self._input_digest(path) for path in task.inputs],
                "outputs": {self._name(path): _digest(path) for path in task.outputs},
                "name": None if task.outputs else task.name,
            }
        )

    def _name(self, path: Path) -> str:
        return os.path.relpath(path, self._folder)

    def _load(self, path: Path) -> None:
        for line in path.read_bytes().splitlines():
            try:
                entry = json.loads(line)
            except ValueError:
                continue
            if isinstance(entry, dict) and entry.get("version") == VERSION:
                self._claimed.update(entry.get("claims", ()))
                if "key" in entry:
                    self._rows[entry["key"]] = entry["row"]

    def _append(self, entry: dict[str, Any]) -> None:
        if self._folder is None:
            return
        path = self._folder / NAME
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with path.open("a", encoding="ascii") as file:
                # The line break comes first, to end a line that a kill or a full disk cut short.
                file.write("\n" + json.dumps({"version": VERSION, **entry}))
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def _digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def _digest(path: Path) -> str | None:
    """The SHA-256 of a file, or of a folder's names and files; None if there is none to read."""
    try:
        if path.is_dir():
            return _digest_of(
                {file.name: _digest(file) for file in path.iterdir() if file.is_file()}
            )
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
