"""Exceptions and file names, as single lines for the user."""

import logging
import os

from shm_cli.core.errors import ShmError


def describe(error: BaseException) -> str:
    """The cause in one line. With SHM_TRACEBACK set, its traceback is logged too."""
    if os.environ.get("SHM_TRACEBACK"):
        logging.getLogger(__name__).error("", exc_info=error)
    text = " ".join("; ".join([str(error), *getattr(error, "__notes__", ())]).split())
    if isinstance(error, ShmError):
        return text
    if isinstance(error, MemoryError):
        return f"out of memory: {text}" if text else "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"{type(error).__name__}: {text} (a fault in shm; SHM_TRACEBACK=1 shows where)"


def printable(text: str) -> str:
    """The text with the control characters and stray bytes that a file name may hold escaped."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
