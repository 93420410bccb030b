"""Where the files of each input go."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from shm_cli.core.errors import UsageError
from shm_cli.evaluation.figure import check_figure
from shm_cli.files.folders import result_name
from shm_cli.files.results import check_output
from shm_cli.files.trace import check_trace
from shm_cli.workflows.inputs import Input

# Readings have no picture format of their own, and this one loses nothing.
_READINGS_RESULT = ".npy"


@dataclass(frozen=True)
class Outputs:
    """The files that one input gives."""

    picture: Path | None = None
    std: Path | None = None
    spikes: Path | None = None
    trace: Path | None = None
    figure: Path | None = None

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(filter(None, vars(self).values()))

    def check(self) -> None:
        """Refuse, before any work, a file that could not be written after it."""
        for path in filter(None, (self.picture, self.std, self.spikes)):
            check_output(path)
        if self.trace is not None:
            check_trace(self.trace)
        if self.figure is not None:
            check_figure(self.figure)


@dataclass(frozen=True)
class Destinations:
    """The options that name outputs, as typed: files for one input, folders for several."""

    output: str | None = None
    save_std: str | None = None
    save_spikes: str | None = None
    save_trace: str | None = None
    figure: str | None = None
    format: str | None = None
    report: str | None = None

    @property
    def named(self) -> dict[str, str]:
        """Each option that takes a result of every input, with its value."""
        flags = ("-o", "--save-std", "--save-spikes", "--save-trace", "--figure")
        values = (self.output, self.save_std, self.save_spikes, self.save_trace, self.figure)
        return {flag: value for flag, value in zip(flags, values, strict=True) if value is not None}

    def folder(self, several: bool) -> Path | None:
        """The first folder of results, or None if the user named every file."""
        for flag, name in self.named.items():
            if several and Path(name).is_file():
                raise UsageError(f"{flag} {name} is a file, but several inputs need a folder")
            if several and _names_a_format(name):
                raise UsageError(
                    f"{flag} {name} names a file, but several inputs need a folder; "
                    "end it with / if it is one"
                )
        if self.format is not None and not (self.output and _is_folder(self.output, several)):
            raise UsageError(
                "--format is for a folder of results; a file's extension picks its own"
            )
        return next((Path(name) for name in self.named.values() if _is_folder(name, several)), None)

    def outputs(self, inputs: Sequence[Input], several: bool, pictures: bool) -> list[Outputs]:
        """The files of each input. `pictures` says that the inputs have a format to keep."""

        def place(name: str | None, inside: str) -> Path | None:
            if name is None:
                return None
            return Path(name, inside) if _is_folder(name, several) else Path(name)

        return [
            Outputs(
                place(self.output, f"{item.stem}{self._suffix(item, pictures)}"),
                place(self.save_std, f"{item.stem}.std.npy"),
                place(self.save_spikes, f"{item.stem}.spikes.npy"),
                place(self.save_trace, f"{item.stem}.trace.nc"),
                place(self.figure, f"{item.stem}.figure.png"),
            )
            for item in inputs
        ]

    def _suffix(self, item: Input, pictures: bool) -> str:
        if self.format is not None:
            return "." + self.format.lstrip(".").lower()
        suffix = Path(result_name(item.path)).suffix if pictures else _READINGS_RESULT
        # `a.png` beside `a.tif` has its suffix in its stem already.
        return "" if item.stem == item.relative and item.stem.suffix == suffix else suffix


def _is_folder(name: str, several: bool) -> bool:
    return several or not Path(name).suffix or _marked_as_folder(name)


def _marked_as_folder(name: str) -> bool:
    return name.endswith(("/", os.sep)) or Path(name).is_dir()


def _names_a_format(name: str) -> bool:
    """True of `out.png`, but not of a folder called `ratio-0.4` or `run.2`."""
    suffix = Path(name).suffix[1:]
    return suffix.isalpha() and len(suffix) <= 4 and not _marked_as_folder(name)
