"""An input as the user names it, `FILE` or `FILE:name`, and what can go wrong in reading one."""

import os.path
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from errno import ENOMEM
from pathlib import Path

from shm_cli.core.errors import InputError, ShmError, UsageError


@dataclass(frozen=True)
class Source:
    """A file, and the variable, extension or page in it that the user picked, if any."""

    path: Path
    name: str | None = None

    @classmethod
    def parse(cls, spec: "Spec") -> "Source":
        """Split `FILE:name`. A file that really has a colon in its name is taken as it is."""
        if isinstance(spec, Source):
            return spec
        text = os.path.expanduser(spec)  # noqa: PTH111 (Path's version raises on "~unknown")
        if not os.path.lexists(text):
            colons = [at for at, character in enumerate(text) if character == ":"]
            for at in reversed(colons):
                if os.path.isfile(text[:at]):  # noqa: PTH113 (Path's raises on a long name)
                    return cls(Path(text[:at]), text[at + 1 :] or None)
            if os.path.isfile(f"{text}.cfl"):  # noqa: PTH113 (BART leaves the suffix out)
                return cls(Path(f"{text}.cfl"))
        if text.endswith(".hdr") and os.path.isfile(f"{text[:-4]}.cfl"):  # noqa: PTH113
            return cls(Path(f"{text[:-4]}.cfl"))
        return cls(Path(text))

    def __str__(self) -> str:
        return str(self.path) if self.name is None else f"{self.path}:{self.name}"


Spec = str | Path | Source


class _NamedError(InputError):
    """An error whose message already starts with its file."""


@contextmanager
def reading(spec: Spec, advice: str = "") -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into one line that starts with its name.

    Decoders raise anything at all on a broken file, so every exception is caught. `advice` is
    added when memory ran out.
    """
    try:
        path = Source.parse(spec).path
        if path.stat().st_size == 0 and path.is_file():
            raise InputError("the file is empty")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About metadata, in words meant for programmers.
            yield
    except _NamedError:
        raise
    except Exception as error:
        raise _NamedError(f"{spec}: {_cause(error, advice)}") from error


def refuse_overwriting(outputs: Iterable[Spec | None], inputs: Iterable[Spec | None]) -> None:
    """Refuse an output that is one of the inputs, under any of its names."""
    protected = {_identity(spec): spec for spec in inputs if spec is not None}
    protected.pop(None, None)
    for output in outputs:
        if output is not None and (spec := protected.get(_identity(output))):
            raise UsageError(f"{output}: writing it would replace the input {spec}")


def _identity(spec: Spec) -> tuple[int, int] | None:
    try:
        status = Source.parse(spec).path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _cause(error: Exception, advice: str) -> str:
    if isinstance(error, ShmError):
        return str(error)
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == ENOMEM:
        return "does not fit in the memory available" + (f"; {advice}" if advice else "")
    if isinstance(error, FileNotFoundError):
        return "no such file"
    if isinstance(error, IsADirectoryError):
        return "is a folder, but a file is needed"
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"cannot be read: {error.strerror}"
    detail = " ".join(str(error).split())[:200] or type(error).__name__
    return f"the file is damaged or cut short ({detail})"
