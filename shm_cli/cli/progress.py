"""Progress and messages, on standard error."""

import sys
from collections.abc import Mapping
from datetime import timedelta
from pathlib import PurePath
from time import monotonic
from typing import Any

import click

from shm_cli.batch.watcher import Watcher
from shm_cli.core.messages import printable

_LINE_EVERY = 10.0  # Seconds between the plain lines of one long run.
_BAR = "{desc}{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}, {remaining} left{postfix}]"


def say(message: str) -> None:
    click.echo(f"shm: {printable(message)}", err=True)


class Display(Watcher):
    """One bar on a terminal, plain lines elsewhere. Errors and warnings show even when quiet.

    The bar counts the tasks of a batch, or the iterations of a task that runs alone.
    """

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._terminal = sys.stderr.isatty()
        self._bar: Any = None
        self._done = self._skipped = self._total = 0
        self._started = self._last_line = monotonic()
        self._first_iteration: int | None = None

    def begin(self, total: int, skipped: int) -> None:
        self._total, self._done, self._skipped = total, skipped, skipped
        self._started = self._last_line = monotonic()
        if skipped:
            self.note(f"{skipped} of {total} finished already")
        if total > 1 and self._terminal:
            self._show(skipped, total)

    def iteration(self, done: int, most: int) -> None:
        if self._total > 1:
            if self._bar is not None:
                self._bar.set_postfix_str(f"iteration {done}/{most}", refresh=False)
                self._bar.update(0)
        elif self._terminal:
            self._show(done, most)
        elif self._first_iteration is None:  # Not 1 after a checkpoint.
            self._first_iteration, self._started = done, monotonic()
        elif monotonic() - self._last_line >= _LINE_EVERY:
            self._last_line = monotonic()
            left = self._time_left(done - self._first_iteration, most - done)
            self.note(f"iteration {done} of at most {most}, {left} left")

    def finished(self, name: str, row: Mapping[str, Any]) -> None:
        self._done += 1
        for note in row["notes"]:
            unnamed = note.removeprefix(f"{name}: ").removeprefix(f"{PurePath(name).name}: ")
            self.note(f"{name}: {unnamed}")
        for warning in row["warnings"]:
            self._say(f"warning: {name}: {warning}")
        if error := row["error"]:
            self._say(f"error: {error}" if name in error else f"error: {name}: {error}")
        if self._total > 1 and self._terminal:
            self._show(self._done, self._total, at_once=True)
        elif self._total > 1:
            left = self._time_left(self._done - self._skipped, self._total - self._done)
            state = "failed" if error else "done"
            self.note(f"[{self._done}/{self._total}] {name} {state}, {left} left")

    def note(self, message: str) -> None:
        if not self._quiet:
            self._say(message)

    def end(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _say(self, message: str) -> None:
        if self._bar is not None:
            self._bar.clear()
        say(message)

    def _show(self, done: int, total: int, at_once: bool = False) -> None:
        if self._quiet:
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(initial=done, total=total, bar_format=_BAR, leave=False, miniters=0)
        self._bar.total = total
        if not self._bar.update(done - self._bar.n) and at_once:
            self._bar.refresh()

    def _time_left(self, done: int, remaining: int) -> timedelta:
        each = (monotonic() - self._started) / max(done, 1)
        return timedelta(seconds=round(each * remaining))
