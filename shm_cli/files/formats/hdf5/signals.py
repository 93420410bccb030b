"""Which of a file's datasets are its data, by NeXus's attributes and netCDF's."""

import re
from typing import Any

import h5py
import numpy as np

from shm_cli.files.formats import netcdf
from shm_cli.files.formats.base import Rank
from shm_cli.files.formats.hdf5.links import Broken, follow

_CUSTOMARY = re.compile(r"(.*/)?data/data(_\d+)?")  # As detectors write it, often unmarked.


def ranks(file: Any, nodes: dict[Any, list[str]]) -> dict[Any, Rank]:
    """The rank of each node that is more or less likely than others to be what the user means."""
    by_path = {path: node for node, paths in nodes.items() for path in paths}
    found: dict[Any, Rank] = {}

    def mark(node: Any, rank: Rank) -> None:
        found[node] = max(rank, found.get(node, rank))

    default = _default_group(file)
    for node, paths in nodes.items():
        group = paths[0] if isinstance(node, h5py.Group) else paths[0].rpartition("/")[0]
        beside = f"{group}/" if group else ""
        if isinstance(node, h5py.Group):
            signal = by_path.get(beside + text(node, "signal")) if text(node, "signal") else None
            mark(signal, Rank.DEFAULT if node == default else Rank.MAIN)
            continue
        if text(node, "signal") == "1":  # NeXus before 2014.
            mark(node, Rank.DEFAULT if by_path.get(group) == default else Rank.MAIN)
        if any(map(_CUSTOMARY.fullmatch, paths)):
            mark(node, Rank.CUSTOMARY)
        if text(node, "CLASS") == "DIMENSION_SCALE":
            mark(node, Rank.AUXILIARY)
        for name in " ".join(text(node, key) for key in netcdf.POINTERS).split():
            mark(by_path.get(beside + name), Rank.AUXILIARY)
    return found


def text(node: Any, key: str) -> str:
    """An attribute as text, in whichever of HDF5's many ways it is stored, or ""."""
    if isinstance(node, Broken) or key not in node.attrs:
        return ""
    value = next(iter(np.ravel(node.attrs[key])), "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _default_group(file: Any) -> Any:
    """Where the `default` attributes lead, from the root or else from the only entry."""
    node, seen = file["/"], set()
    if not text(node, "default"):
        entries = [follow(node, name) for name in node]
        entries = [each for each in entries if each is not None and text(each, "default")]
        node = entries[0] if len(entries) == 1 else node
    while isinstance(node, h5py.Group) and text(node, "default") and node not in seen:
        seen.add(node)
        node = follow(node, text(node, "default"))
    return node
