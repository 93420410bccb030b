"""From the files and folders that were named to a list of inputs, each with a name of its own."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from shm_cli.core.errors import InputError
from shm_cli.files.folders import list_folder
from shm_cli.files.formats import suffix_of
from shm_cli.files.sources import Source

_RAW_SUFFIXES = (".bin", ".dat", ".raw")


@dataclass(frozen=True)
class Input:
    """A file to work on.

    Attributes:
        source: The file as the user would write it, with any `:name`.
        path: The file itself.
        relative: Its place in a folder of results. No other input has the same.
        stem: `relative` without its suffix, unless that is all that tells it from another input.
    """

    source: str
    path: Path
    relative: Path
    stem: Path


def find_inputs(
    names: Sequence[str],
    recursive: bool = False,
    *,
    readings: bool = False,
    raw: bool = False,
    skip: Iterable[str | Path] = (),
) -> list[Input]:
    """The named files, and the pictures (or readings) in the named folders.

    A file that is missing stays in the list, to fail on its own. `skip` holds what is no input
    although it lies in one of the folders: a matrix, say, or the folder of results. `raw` readings
    are binary numbers with no header.
    """
    skipped = {Source.parse(name).path.resolve() for name in skip}
    found: dict[tuple[Path, str | None], tuple[str, Path, Path]] = {}
    for name in names:
        source = Source.parse(name)
        if source.path.is_dir():
            for path in _files_in(source.path, recursive, readings, raw, skipped):
                entry = (str(path), path, path.relative_to(source.path))
                found.setdefault((_absolute(path), None), entry)
        else:
            entry = (name, source.path, _file_name(source))
            found.setdefault((_absolute(source.path), source.name), entry)
    sources, paths, places = zip(*found.values(), strict=True)
    relatives = _told_apart(paths, places)
    stems = _distinct(list(map(without_suffix, relatives)), lambda number, _: relatives[number])
    return list(map(Input, sources, paths, relatives, stems))


def without_suffix(path: Path) -> Path:
    return path.with_name(path.name.removesuffix(suffix_of(path)))


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 - two links to one file are two inputs.


def _files_in(
    folder: Path, recursive: bool, readings: bool, raw: bool, skipped: set[Path]
) -> list[Path]:
    root = folder.resolve()
    inside = {path for path in skipped if root in path.parents}

    def wanted(path: Path) -> bool:
        place = root / path.relative_to(folder)
        return inside.isdisjoint([place, *place.parents])

    files, strays = list_folder(folder, recursive, text=readings)
    if raw:
        visible = (path for path in files + strays if not path.name.startswith("."))
        files = [path for path in visible if path.suffix.lower() in _RAW_SUFFIXES]
    files = list(filter(wanted, files))
    if not files:
        advice = "" if recursive else "; --recursive looks in its subfolders too"
        raise InputError(f"{folder}: holds no {'readings' if readings else 'pictures'}{advice}")
    return files


def _file_name(source: Source) -> Path:
    """`scans.h5:day/1` becomes `scans-day_1.h5`."""
    if source.name is None:
        return Path(source.path.name)
    label = re.sub(r"[^\w.-]", "_", source.name.strip("/"))
    return Path(f"{without_suffix(source.path).name}-{label}{suffix_of(source.path)}")


def _told_apart(paths: Sequence[Path], places: Sequence[Path]) -> list[Path]:
    """Files of one name from different folders keep as many of their folders as it takes."""

    def with_one_more_folder(number: int, place: Path) -> Path:
        folders = _absolute(paths[number]).parts[1 : -len(place.parts)]
        return Path(*folders[-1:], place)

    return _distinct(places, with_one_more_folder)


def _distinct(names: Sequence[Path], lengthen: Callable[[int, Path], Path]) -> list[Path]:
    """Lengthen the names that clash, for as long as that changes anything."""
    while True:
        counts = Counter(names)
        longer = [lengthen(n, name) if counts[name] > 1 else name for n, name in enumerate(names)]
        if longer == list(names):
            return longer
        names = longer
