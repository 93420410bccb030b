"""Following HDF5's links, and finding out what is missing where one leads nowhere."""

import os
import posixpath
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array

_MAX_HOPS = 16  # HDF5's own limit on links in a row.


@dataclass(frozen=True, eq=False)
class Broken:
    """A link that leads nowhere."""

    cause: str
    in_other_file: bool = False


def open_file(path: Path) -> Any:
    """The file, for reading."""
    return h5py.File(path, "r", locking=False)  # Network disks often cannot lock.


def read(path: Path, name: str, index: Any) -> Array:
    """A part of a dataset, as it is stored."""
    with open_file(path) as file:
        return np.asarray(file[name][index])


def walk(file: Any) -> dict[Any, list[str]]:
    """Each group, dataset and broken link, with its paths. Those without a link come first."""
    nodes: dict[Any, list[str]] = {file["/"]: [""]}
    waiting = deque((file, name, name) for name in sorted(file))
    linked: deque[tuple[Any, str, str]] = deque()
    while waiting or linked:
        deferred = not waiting
        group, name, path = (waiting or linked).popleft()
        if not deferred and not isinstance(group.get(name, getlink=True), h5py.HardLink):
            linked.append((group, name, path))
            continue
        node = follow(group, name)
        if node is None or isinstance(node, h5py.Datatype):
            continue
        if isinstance(node, h5py.Group) and node not in nodes:
            waiting.extendleft((node, each, f"{path}/{each}") for each in sorted(node)[::-1])
        nodes.setdefault(node, []).append(path)
    return nodes


def follow(group: Any, path: str, hops: int = 0) -> Any:
    """What a path leads to: a group, a dataset, `Broken`, or None if there is no such name."""
    node = group.file if path.startswith("/") else group
    for name in filter(None, path.split("/")):
        if not isinstance(node, h5py.Group):
            return node if isinstance(node, Broken) else None
        link = None if name == "." else node.get(name, getlink=True)
        if link is None and name != ".":
            return None
        try:
            node = node[name]
        except (KeyError, OSError, RuntimeError):
            if isinstance(link, h5py.HardLink):
                raise
            node = _why(node, name, link, hops)
    return node


def check_readable(path: Path, name: str) -> None:
    """Refuse a dataset that lacks a filter or a source, for which HDF5 would give fill values."""
    with open_file(path) as file:
        _check_sources(file[name], name, depth=0, sound=set())


def _why(group: Any, name: str, link: Any, hops: int) -> Broken:
    place = posixpath.join(group.name, name).lstrip("/")
    if hops > _MAX_HOPS:
        return Broken(f"{place} is part of a loop of links")
    if isinstance(link, h5py.SoftLink):
        target = follow(group, link.path, hops + 1)
        return target if isinstance(target, Broken) else Broken(_absent(place, link.path))
    other = _locate(link.filename, group, "HDF5_EXT_PREFIX")
    if other is None:
        return Broken(_absent(place, link.filename), in_other_file=True)
    try:
        with open_file(other) as file:
            target = follow(file, link.path, hops + 1)
            cause = target.cause if isinstance(target, Broken) else None
    except OSError:
        cause = f"{place} links to {link.filename}, which cannot be read as HDF5"
    return Broken(cause or _absent(place, f"{link.filename}:{link.path}"), in_other_file=True)


def _check_sources(dataset: Any, name: str, depth: int, sound: set[tuple[Path, str]]) -> None:
    if depth > _MAX_HOPS:
        raise InputError(f"{name} is part of a loop of virtual datasets")
    if not dataset.is_virtual:
        _check_storage(dataset, name)
        return
    sources = {(each.file_name, each.dset_name) for each in dataset.virtual_sources()}
    for filename, inside in sorted(sources):
        if "%b" in filename + inside:  # Numbered sources: the dataset ends where they do.
            continue
        filename = dataset.file.filename if filename == "." else filename.replace("%%", "%")
        other = _locate(filename, dataset, "HDF5_VDS_PREFIX")
        if other is None:
            raise InputError(_absent(name, filename))
        if (other, inside) in sound:
            continue
        if not h5py.is_hdf5(other):
            raise InputError(f"{name} links to {filename}, which cannot be read as HDF5")
        with open_file(other) as file:
            source = follow(file, inside)
            if isinstance(source, Broken):
                raise InputError(source.cause)
            if not isinstance(source, h5py.Dataset):
                raise InputError(_absent(name, f"{filename}:{inside}"))
            _check_sources(source, name, depth + 1, sound)
        sound.add((other, inside))


def _check_storage(dataset: Any, name: str) -> None:
    for filename, *_ in dataset.external or ():
        if not (Path(filename).is_file() or "HDF5_EXTFILE_PREFIX" in os.environ):
            raise InputError(f"{_absent(name, filename)} from the working folder")
    settings = dataset.id.get_create_plist()
    for number, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            with suppress(ImportError):
                import_module("hdf5plugin")  # It registers bitshuffle, LZ4, Blosc and others.
        if not h5py.h5z.filter_avail(number):
            raise InputError(f"{name} is packed with HDF5 filter {number}; pip install hdf5plugin")


def _locate(filename: str, node: Any, prefixes: str) -> Path | None:
    """A linked file, in the places where HDF5 looks for it."""
    given, beside = Path(filename), Path(node.file.filename)
    folders = os.environ.get(prefixes, "").replace("${ORIGIN}", str(beside.parent))
    places = [Path(folder) for folder in folders.split(os.pathsep) if folder]
    places += [beside.parent, Path(), beside.resolve().parent]
    tried = [Path(folder, given.name if given.is_absolute() else given) for folder in places]
    return next(filter(Path.is_file, [given] * given.is_absolute() + tried), None)


def _absent(place: str, target: str) -> str:
    return f"{place} links to {target}, which is missing"
