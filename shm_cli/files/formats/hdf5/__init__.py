"""HDF5, through h5py, with the conventions of NeXus, netCDF-4 and MAT v7.3."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.formats import netcdf
from shm_cli.files.formats.base import Output, Rank, Variable, frame_index
from shm_cli.files.formats.hdf5 import links, matlab, signals
from shm_cli.files.formats.hdf5.links import Broken, open_file, read
from shm_cli.files.sources import Source

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def variables(source: Source) -> list[Variable]:
    """Every dataset once, however many links lead to it, and every link that leads nowhere."""
    with open_file(source.path) as file:
        if matlab.is_matlab(file):
            return matlab.variables(file, source)
        name = (source.name or "").strip("/")
        named = links.follow(file, name) if "/" in name else None
        if isinstance(named, h5py.Dataset | Broken):
            return [replace(_describe(source.path, name, named), aliases=(source.name or "",))]
        nodes = links.walk(file)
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
        return found


def write(file: BinaryIO, output: Output) -> None:
    """Write one dataset, frame by frame."""
    with h5py.File(file, "w") as hdf5:
        dataset = hdf5.create_dataset(output.name, output.array_shape, output.dtype)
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
    attributes = {key: node.attrs[key] for key in netcdf.ATTRIBUTES if key in node.attrs}
    if node.dtype.kind == "f" and "DIMENSION_LIST" in node.attrs:
        attributes.setdefault("_FillValue", netcdf.FLOAT_FILL)
    gaps = _gaps(node) if node.is_virtual else 0  # As between a detector's modules.
    notes: tuple[str, ...] = ()
    if gaps != 0 and node.fillvalue:
        attributes.setdefault("_FillValue", node.fillvalue)
    elif gaps:
        notes = (f"{gaps} values of {name} have no source, and were read as its fill value, 0",)
    part, check = partial(read, path, name), partial(links.check_readable, path, name)
    stored = Variable(
        name, node.shape, node.dtype, partial(part, ()), part, check=check, notes=notes
    )
    return netcdf.unpacked(stored, attributes)


def _gaps(dataset: Any) -> int | None:
    """How many values of a virtual dataset have no source, if its mappings have sizes to count."""
    if None in dataset.maxshape:
        return None
    mapped = sum(source.vspace.get_select_npoints() for source in dataset.virtual_sources())
    return max(0, int(math.prod(dataset.shape) - mapped))


def _refuse(cause: str) -> None:
    raise InputError(cause)
