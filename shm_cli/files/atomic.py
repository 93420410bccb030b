"""Writing under a temporary name, so that a result's own name never holds a partial file."""

import os
import shutil
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from shm_cli.core.errors import InputError, UsageError


@contextmanager
def replacing(path: str | Path) -> Iterator[BinaryIO]:
    """A binary file that becomes `path` if the block ends well, and vanishes if it does not."""
    with writing(path):
        if _is_stream(Path(path)):
            with Path(path).open("wb") as stream:
                yield stream
            return
        target = Path(path).resolve()  # Through a symbolic link, as a plain write would go.
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = target.with_name(f"{_prefix(target)}-{os.urandom(6).hex()}.part")
        try:
            with temporary.open("w+b") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):  # There may be no older file, or no modes on this disk.
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def writing(path: str | Path) -> Iterator[None]:
    """Report a full disk or a forbidden folder in one line that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error


def write_bytes(path: str | Path, data: bytes) -> None:
    """Replace `path` with `data`."""
    with replacing(path) as file:
        file.write(data)


def write_text(path: str | Path, text: str) -> None:
    """Replace `path` with UTF-8 text. File names that are not Unicode appear as escapes."""
    write_bytes(path, text.encode(errors="backslashreplace"))


def check_writable(path: str | Path) -> None:
    """Refuse, before any work, a name that could not be written afterwards."""
    target = Path(path).absolute()
    try:
        if target.is_dir():
            raise UsageError(f"{path}: is a folder, but a file name is needed")
        if _is_stream(target):
            return
        folder = next(parent for parent in target.parents if parent.exists())
    except OSError as error:
        raise UsageError(f"{path}: cannot be written: {error.strerror}") from error
    if not folder.is_dir():
        raise UsageError(f"{path}: cannot be written: {folder} is not a folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise UsageError(f"{path}: cannot be written: no permission to write in {folder}")


def remove_leftovers(outputs: Iterable[str | Path]) -> None:
    """Delete the temporary files that a killed run left behind for these results."""
    prefixes = defaultdict(set)
    for output in outputs:
        target = Path(output).resolve()
        prefixes[target.parent].add(_prefix(target))
    for folder, ours in prefixes.items():
        for leftover in folder.glob(".shm-*.part"):
            if leftover.name.rpartition("-")[0] in ours:
                leftover.unlink(missing_ok=True)


def _prefix(target: Path) -> str:
    # A checksum of the name, as the name itself may already be as long as a name can be.
    return f".shm-{zlib.crc32(os.fsencode(target.name)):08x}"


def _is_stream(path: Path) -> bool:
    """Whether this is a device or a pipe, which a rename would destroy."""
    return path.is_char_device() or path.is_fifo()
