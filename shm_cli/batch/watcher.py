"""How a batch tells of its progress without printing."""

from collections.abc import Mapping
from typing import Any


class Watcher:
    """Told how a batch is going. This one shows nothing."""

    def begin(self, total: int, skipped: int) -> None:
        """The work starts, with `skipped` of its tasks finished by an earlier run."""

    def iteration(self, done: int, most: int) -> None:
        """A task in this process has made a step."""

    def finished(self, name: str, row: Mapping[str, Any]) -> None:
        """A task has succeeded or failed."""

    def note(self, message: str) -> None:
        """Something that the user may want to know."""

    def end(self) -> None:
        """The work is over, finished or not."""
