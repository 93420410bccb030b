"""Notes of what was chosen, passed over or assumed in reading a file, on their way to the user.

They are collected around the code that reads, so that no reader of a file can lose them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from shm_cli.core.errors import ShmError

_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """The notes made inside the block. An error carries them, since they often tell its cause."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    except ShmError as error:
        for each in notes:
            error.add_note(each)
        raise
    finally:
        _collected.reset(token)


def note(*texts: str) -> None:
    """Tell the user, once."""
    notes = _collected.get()
    if notes is not None:
        notes += [text for text in dict.fromkeys(texts) if text not in notes]
