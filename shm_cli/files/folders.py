"""Which files in a folder are inputs, in which order, and what their results are called."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from shm_cli.files import formats
from shm_cli.files.sources import Source, Spec, reading


class Listing(NamedTuple):
    """A folder's inputs, and the files beside them that are something else."""

    files: list[Path]
    strays: list[Path]


def list_folder(folder: str | Path, recursive: bool = False, text: bool = False) -> Listing:
    """Sort a folder's files by their names, in natural order.

    Text files count only with `text`: beside pictures they are notes and reports. Hidden files
    are strays, because macOS leaves a `._a.png` that is no picture beside each `a.png`. netCDF
    files, workbooks and LabVIEW's count only where there is nothing else: beside other inputs they
    are traces and logs.
    """
    listing = Listing([], [])
    with reading(folder):
        for path in _walk(Path(folder), recursive, set()):
            format = formats.by_suffix(path)
            known = format is not None and (text or format is not formats.TEXT)
            wanted = known and not path.name.startswith(".")
            (listing.files if wanted else listing.strays).append(path)
    if not listing.files:
        suffixes = (".nc", *((".lvm", ".xlsx") if text else ()))
        for path in listing.strays:
            if path.suffix.lower() in suffixes and not path.name.startswith((".", "~$")):
                listing.files.append(path)
        listing.strays[:] = [path for path in listing.strays if path not in listing.files]
    return listing


def natural_key(path: Path) -> tuple[list[str | int], str]:
    """Orders `p2.png` before `p10.png`."""
    parts = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], path.name


def result_name(spec: Spec, suffix: str | None = None) -> str:
    """The file name for an input's result: its own, unless its format is only read."""
    path = Source.parse(spec).path
    own = formats.suffix_of(path)
    if suffix is None:
        format = formats.by_suffix(path)
        if format is None:
            return f"{path.name}.tif"
        if own.lower() in format.suffixes:
            return path.name
        suffix = format.suffixes[0] if format.suffixes else ".tif"
    return path.name.removesuffix(own) + suffix


def _walk(folder: Path, recursive: bool, seen: set[str]) -> Iterator[Path]:
    seen.add(os.path.realpath(folder))  # A link may lead back to a folder above.
    for path in sorted(folder.iterdir(), key=natural_key):
        if not path.is_dir():
            yield path
        elif recursive and not path.name.startswith(".") and os.path.realpath(path) not in seen:
            yield from _walk(path, recursive, seen)
