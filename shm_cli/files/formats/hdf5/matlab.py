"""MAT v7.3, which is HDF5 with MATLAB's attributes and reversed axes."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from shm_cli.files.formats import matlab_cells as cells
from shm_cli.files.formats.base import Variable
from shm_cli.files.formats.hdf5.links import open_file
from shm_cli.files.formats.hdf5.signals import text
from shm_cli.files.sources import Source
from shm_cli.numerics.arrays import Array

Steps = tuple[str | tuple[int, ...], ...]  # From the root: names, and places among references.


def is_matlab(file: Any) -> bool:
    """Whether the file's variables have MATLAB's classes."""
    hard = (name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink))
    return any("MATLAB_class" in file[name].attrs for name in hard)


def variables(file: Any, source: Source) -> list[Variable]:
    """The file's variables, with what its structs and cells hold."""
    names = [name for name in file if not name.startswith("#")]  # MATLAB's own storage.
    walk = _Walk(file, source.path)
    wanted = cells.worth_opening(names, source.name)
    return [each for name in wanted for each in walk.describe(name, file[name], (name,))]


class _Walk:
    def __init__(self, file: Any, path: Path) -> None:
        self._file, self._path = file, path
        self._opened: set[Any] = set()

    def describe(self, name: str, node: Any, steps: Steps) -> list[Variable]:
        kind = text(node, "MATLAB_class")
        if "MATLAB_sparse" in node.attrs:
            shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
            held = 3 * len(node.get("data", ())) / max(1, math.prod(shape))  # With its indices.
            load = partial(_read_sparse, self._path, steps, shape)
            return [Variable(name, shape, np.dtype(float), load, held=held)]
        if isinstance(node, h5py.Dataset) and (kind in cells.NUMERIC or not kind):
            return [self._array(name, node, kind, steps)]
        # References may lead in a circle, or to one cell by ever more ways.
        if kind not in ("cell", "struct", "") or "MATLAB_empty" in node.attrs:
            return [cells.other(name, kind)]
        if node in self._opened:
            return [cells.other(name, "cell that holds itself or another's contents")]
        self._opened.add(node)
        if isinstance(node, h5py.Dataset):
            return cells.of_cell(name, node.shape[::-1], self._referred(node, steps, name, "{}"))
        found = []
        for field, value in node.items():
            if h5py.check_ref_dtype(getattr(value, "dtype", np.dtype(float))) and not text(
                value, "MATLAB_class"
            ):
                entries = self._referred(value, (*steps, field), name, "()", f".{field}")
                found += cells.nested(entries)
            else:
                found += self.describe(f"{name}.{field}", value, (*steps, field))
        return found

    def _referred(
        self, references: Any, steps: Steps, name: str, brackets: str, field: str = ""
    ) -> list[list[Variable]]:
        """The entries of a cell, or one field of a struct array, in MATLAB's order."""
        return [
            self.describe(
                cells.entry_name(name, at, brackets) + field, self._file[reference], (*steps, place)
            )
            for at, (place, reference) in enumerate(np.ndenumerate(references[()]))
        ]

    def _array(self, name: str, dataset: Any, kind: str, steps: Steps) -> Variable:
        part = partial(_read_reversed, self._path, steps)
        dtype = np.dtype(bool) if kind == "logical" else dataset.dtype
        return Variable(
            name,
            (0, 0) if "MATLAB_empty" in dataset.attrs else dataset.shape[::-1],
            np.dtype(complex) if dtype.names == ("real", "imag") else dtype,
            partial(part, (...,)),
            part,
            aliases=(name.replace(".", "/"),),
        )


def _node(file: Any, steps: Steps) -> Any:
    node = file
    for step in steps:
        node = node[step] if isinstance(step, str) else file[node[step]]
    return node


def _read_reversed(path: Path, steps: Steps, index: tuple[Any, ...]) -> Array:
    with open_file(path) as file:
        return _joined(np.asarray(_node(file, steps)[index[::-1]])).T


def _read_sparse(path: Path, steps: Steps, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    with open_file(path) as file:
        group = _node(file, steps)
        if "data" not in group:
            return csc_array(shape)
        rows, starts = (group[part][()].astype(np.int64) for part in ("ir", "jc"))
        return csc_array((_joined(group["data"][()]), rows, starts), shape)


def _joined(values: Array) -> Array:
    """MATLAB's pairs of real and imaginary parts as complex numbers."""
    return values["real"] + 1j * values["imag"] if values.dtype.names else values
