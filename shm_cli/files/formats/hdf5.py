"""HDF5, through h5py, and MAT v7.3, which is HDF5 with MATLAB's attributes and reversed axes."""

import math
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from shm_cli.files.formats.base import Output, Variable, frame_index
from shm_cli.numerics.arrays import Array

_NUMERIC = ("double", "single", "logical", "int", "uint")  # How MATLAB's classes begin.


def variables(path: Path) -> list[Variable]:
    """Every dataset, by its path in the file."""
    found: list[Variable] = []

    def visit(name: str, node: Any) -> None:
        if name.startswith("#") or "MATLAB_sparse" in node.parent.attrs:
            return  # MATLAB's own storage for cells and for the parts of sparse matrices.
        if "MATLAB_sparse" in node.attrs:
            found.append(_sparse(path, name, node))
        elif isinstance(node, h5py.Dataset):
            describe = _matlab if "MATLAB_class" in node.attrs else _plain
            found.append(describe(path, name, node))

    with _open(path) as file:
        file.visititems(visit)
    return found


def write(file: BinaryIO, output: Output) -> None:
    """Write one dataset, frame by frame."""
    with h5py.File(file, "w") as hdf5:
        dataset = hdf5.create_dataset(output.name, output.array_shape, output.dtype)
        for position, frame in zip(np.ndindex(output.stack), output.frames, strict=True):
            dataset[frame_index(position, output.stack_last)] = frame


def _open(path: Path) -> Any:
    return h5py.File(path, "r", locking=False)  # Network disks often cannot lock.


def _plain(path: Path, name: str, dataset: Any) -> Variable:
    read = partial(_read, path, name)
    return Variable(
        name,
        (0,) if dataset.shape is None else dataset.shape,
        dataset.dtype,
        partial(read, ()),
        read,
        aliases=(f"/{name}", name.rpartition("/")[2]),
        unusable="text or references" if dataset.dtype.hasobject else "",
    )


def _matlab(path: Path, name: str, dataset: Any) -> Variable:
    kind = np.asarray(dataset.attrs["MATLAB_class"]).astype(str).item()
    read = partial(_read_reversed, path, name)
    dtype = np.dtype(bool) if kind == "logical" else dataset.dtype
    return Variable(
        name.replace("/", "."),
        (0, 0) if "MATLAB_empty" in dataset.attrs else dataset.shape[::-1],
        np.dtype(complex) if dtype.names == ("real", "imag") else dtype,
        partial(read, (...,)),
        read,
        aliases=(name,),
        unusable="" if kind.startswith(_NUMERIC) else f"a MATLAB {kind} array",
    )


def _sparse(path: Path, name: str, group: Any) -> Variable:
    shape = (int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1)
    held = 3 * len(group.get("data", ())) / max(1, math.prod(shape))  # With its indices.
    load = partial(_read_sparse, path, name, shape)
    return Variable(name.replace("/", "."), shape, np.dtype(float), load, held=held)


def _read(path: Path, name: str, index: Any) -> Array:
    with _open(path) as file:
        return np.asarray(file[name][index])


def _read_reversed(path: Path, name: str, index: tuple[Any, ...]) -> Array:
    return _joined(_read(path, name, index[::-1])).T


def _read_sparse(path: Path, name: str, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    with _open(path) as file:
        group = file[name]
        if "data" not in group:
            return csc_array(shape)
        rows, starts = (group[part][()].astype(np.int64) for part in ("ir", "jc"))
        return csc_array((_joined(group["data"][()]), rows, starts), shape)


def _joined(values: Array) -> Array:
    """MATLAB's pairs of real and imaginary parts as complex numbers."""
    return values["real"] + 1j * values["imag"] if values.dtype.names else values
