"""NumPy's `.npz`, a ZIP archive of `.npy` files, and SciPy's sparse matrices in one."""

import math
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import ZipFile

import numpy as np

from shm_cli.files.formats import npy
from shm_cli.files.formats.base import Output, Variable
from shm_cli.files.sources import Source
from shm_cli.files.variables import by_field
from shm_cli.numerics.arrays import Array


def variables(source: Source) -> list[Variable]:
    """The archive's arrays, from their headers."""
    path, found = source.path, {}
    with ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                name = member.removesuffix(".npy")
                with archive.open(member) as file:
                    shape, dtype = npy.read_header(file)
                found[name] = Variable(name, shape, dtype, partial(_load, path, name))
    if {"format", "shape", "data"} <= found.keys() and found["format"].dtype.kind in "SU":
        shape = tuple(map(int, found["shape"].load()))
        held = 3 * math.prod(found["data"].shape) / max(1, math.prod(shape))  # With its indices.
        return [Variable("", shape, found["data"].dtype, partial(_load_sparse, path), held=held)]
    return by_field(list(found.values()))


def write(file: BinaryIO, output: Output) -> None:
    """Write an archive of one array."""
    with (
        ZipFile(file, "w") as archive,
        archive.open(f"{output.name}.npy", "w", force_zip64=True) as member,
    ):
        npy.write(member, output)


def _load(path: Path, name: str) -> Array:
    with np.load(path, allow_pickle=False) as archive:
        return np.asarray(archive[name])


def _load_sparse(path: Path) -> Any:
    from scipy.sparse import load_npz

    return load_npz(path)
