"""HDF5, through h5py, with the conventions of NeXus, netCDF-4 and MAT v7.3."""

import math
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.folders import natural_key
from shm_cli.files.formats import netcdf
from shm_cli.files.formats.base import Output, Rank, Variable, frame_index
from shm_cli.files.formats.hdf5 import attributes, links, matlab, signals
from shm_cli.files.formats.hdf5.links import Broken, open_file, read
from shm_cli.files.sources import Source
from shm_cli.files.variables import by_field, require_usable
from shm_cli.numerics.arrays import Array
from shm_cli.operators.checks import spell

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def variables(source: Source) -> list[Variable]:
    """Every dataset once, however many links lead to it, and every link that leads nowhere."""
    with open_file(source.path) as file:
        if matlab.is_matlab(file):
            return matlab.variables(file, source)
        name = (source.name or "").strip("/")
        named = links.follow(file, name) if source.name else None
        if isinstance(named, h5py.Dataset | Broken) and "/" in name:
            return by_field(
                [replace(_describe(source.path, name, named), aliases=(source.name or "",))]
            )
        nodes = links.walk(file)
        datasets = (paths for node, paths in nodes.items() if not isinstance(node, h5py.Group))
        last_names = {Path(path).name for paths in datasets for path in paths}
        if isinstance(named, h5py.Group) and name not in last_names and (run := _numbered(named)):
            paths = [f"{name}/{each}" for each in run]
            frames = [_describe(source.path, path, links.follow(file, path)) for path in paths]
            return [replace(_stacked(name or "frames", frames), aliases=(source.name or "",))]
        ranks = signals.ranks(file, nodes)
        found = []
        for node, paths in nodes.items():
            if isinstance(node, h5py.Group) or _BARE_DIMENSION in signals.text(node, "NAME"):
                continue
            aliases = [alias for path in paths for alias in (path, f"/{path}", Path(path).name)]
            variable = _describe(source.path, paths[0], node)
            found.append(
                replace(variable, aliases=tuple(aliases), rank=ranks.get(node, Rank.PLAIN))
            )
        return by_field(found)


def write(file: BinaryIO, output: Output) -> None:
    """Write one dataset, frame by frame."""
    with h5py.File(file, "w") as hdf5:
        dataset = hdf5.create_dataset(output.name, output.array_shape, output.dtype)
        if "hdf5" in output.metadata:
            path, name = output.metadata["hdf5"]
            attributes.copy(path, name, dataset)
        for position, frame in zip(np.ndindex(output.stack), output.frames, strict=True):
            dataset[frame_index(position, output.stack_last)] = frame


def _describe(path: Path, name: str, node: Any) -> Variable:
    if isinstance(node, Broken):
        refuse = partial(_refuse, node.cause)
        lost = node.cause if node.in_other_file else ""
        return Variable(
            name, (), np.dtype(float), refuse, unusable="a broken link", check=refuse, lost=lost
        )
    if node.shape is None or node.dtype.hasobject:
        unusable = "text or references" if node.dtype.hasobject else ""
        return Variable(name, node.shape or (0,), node.dtype, list, unusable=unusable)
    packing = {key: node.attrs[key] for key in netcdf.ATTRIBUTES if key in node.attrs}
    if node.dtype.kind == "f" and "DIMENSION_LIST" in node.attrs:
        packing.setdefault("_FillValue", netcdf.FLOAT_FILL)
    gaps = _gaps(node) if node.is_virtual else 0  # As between a detector's modules.
    notes: tuple[str, ...] = ()
    if gaps != 0 and node.fillvalue:
        packing.setdefault("_FillValue", node.fillvalue)
    elif gaps:
        notes = (f"{gaps} values of {name} have no source, and were read as its fill value, 0",)
    part, check = partial(read, path, name), partial(links.check_readable, path, name)
    stored = Variable(
        name,
        node.shape,
        node.dtype,
        partial(part, ()),
        part,
        check=check,
        metadata={"hdf5": (path, name)},
        notes=notes,
    )
    return netcdf.unpacked(stored, packing)


def _numbered(group: Any) -> list[str]:
    """A group's members whose names differ only by a number, in order, if it has one such run."""
    runs: dict[str, list[str]] = {}
    for name in sorted(group, key=lambda name: natural_key(Path(f"{name}.h5"))):
        if not isinstance(links.follow(group, name), h5py.Group):
            runs.setdefault(re.sub(r"\d+", "0", name), []).append(name)
    several = [run for run in runs.values() if len(run) > 1]
    return several[0] if len(several) == 1 else []


def _stacked(name: str, frames: list[Variable]) -> Variable:
    first = frames[0]
    for each in frames:
        require_usable(each)
        if each.shape != first.shape:
            raise InputError(
                f"{each.name} is {spell(each.shape)}, but {first.name} is {spell(first.shape)}"
            )
    return Variable(
        name,
        (len(frames), *first.shape),
        np.result_type(*{each.dtype for each in frames}),
        partial(_load_all, frames),
        held=2,
        notes=(f"took {first.name} to {frames[-1].name} as a stack of {len(frames)}",),
    )


def _load_all(frames: list[Variable]) -> Array:
    return np.stack([each.load() for each in frames])


def _gaps(dataset: Any) -> int | None:
    """How many values of a virtual dataset have no source, if its mappings have sizes to count."""
    if None in dataset.maxshape:
        return None
    mapped = sum(source.vspace.get_select_npoints() for source in dataset.virtual_sources())
    return max(0, int(math.prod(dataset.shape) - mapped))


def _refuse(cause: str) -> None:
    raise InputError(cause)
