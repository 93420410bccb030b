"""MATLAB's files up to v7, through SciPy. Those of v7.3 are HDF5."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque, varmats_from_mat

from shm_cli.core.errors import InputError
from shm_cli.core.memory import require_memory
from shm_cli.files.formats import matlab_cells as cells
from shm_cli.files.formats.base import Output, Variable, frame_index
from shm_cli.files.limits import check_array
from shm_cli.files.sources import Source

_MAX_BYTES = 2**31  # Of one variable, in this version of the format.

Header = tuple[str, tuple[int, ...], str]  # A variable's name, shape and class.


def variables(source: Source) -> list[Variable]:
    """The file's variables, with what its structs and cells hold."""
    headers = {each[0]: each for each in _headers(source.path) if not each[0].startswith("__")}
    found: list[Variable] = []
    for name in cells.worth_opening(list(headers), source.name):
        _, shape, kind = headers[name]
        if kind in ("struct", "cell"):
            found += _contents(name, _load(source.path, name))
        elif kind in cells.NUMERIC:
            dtype = np.dtype(cells.NUMERIC[kind])
            load = partial(_load_numbers, source.path, name, dtype)
            # The header does not count a sparse matrix's entries, and calls one of 0 and 1 logical.
            held = 0 if kind in ("sparse", "logical") else 1
            found.append(Variable(name, tuple(map(int, shape)), dtype, load, held=held))
        else:
            found.append(cells.other(name, kind))
    return found


def write(file: BinaryIO, output: Output) -> None:
    """Write one variable. SciPy needs all of it in memory."""
    if math.prod(output.array_shape) * output.dtype.itemsize >= _MAX_BYTES:
        raise InputError("a MAT v5 variable holds at most 2 GB; write .h5, .npy or .tif")
    check_array(output.array_shape, 2 * output.dtype.itemsize)
    array = np.empty(output.array_shape, output.dtype)
    for position, frame in zip(np.ndindex(output.stack), output.frames, strict=True):
        array[frame_index(position, output.stack_last)] = frame
    name = re.sub(r"\W", "_", output.name, flags=re.ASCII).lstrip("_0123456789")
    scipy.io.savemat(file, {name or "picture": array}, oned_as="column")


def _headers(path: Path) -> list[Header]:
    with path.open("rb") as file:
        try:
            return list(scipy.io.whosmat(file))
        except TypeError:  # An object's header has no size, which SciPy does not expect.
            require_memory(2 * path.stat().st_size, "looking past its objects")
            return [_header(part) for _, part in varmats_from_mat(file)]


def _header(part: BinaryIO) -> Header:
    """That of a file with one variable."""
    try:
        header: Header = scipy.io.whosmat(part)[0]
    except TypeError:
        contents = scipy.io.loadmat(part)
        name = next(key for key in contents if not key.startswith("__"))
        fields = contents[name].dtype.names or ()
        return contents[name]["s0"].item().decode() if "s0" in fields else name, (), "object"
    return header


def _contents(name: str, value: Any) -> list[Variable]:
    """The arrays in a value that has been loaded."""
    if isinstance(value, MatlabOpaque | MatlabObject | MatlabFunction):
        return [cells.other(name, "function" if isinstance(value, MatlabFunction) else "object")]
    if not (isinstance(value, np.ndarray) or scipy.sparse.issparse(value)):
        return [cells.other(name, "struct")]  # One without fields.
    if value.dtype.kind in "biufc":
        return [Variable(name, value.shape, value.dtype, value.copy)]
    if value.dtype.kind not in "OV":
        return [cells.other(name, "char")]
    entries = list(enumerate(value.ravel(order="F")))
    if not value.dtype.names:
        contents = [_contents(cells.entry_name(name, at, "{}"), each) for at, each in entries]
        return cells.of_cell(name, value.shape, contents)
    fields = [
        _contents(
            f"{cells.entry_name(name, at, '()') if value.size > 1 else name}.{key}", each[key]
        )
        for at, each in entries
        for key in value.dtype.names
    ]
    return cells.nested(fields) if value.size > 1 else [each for field in fields for each in field]


def _load(path: Path, name: str) -> Any:
    with path.open("rb") as file:
        return scipy.io.loadmat(file, variable_names=[name])[name]


def _load_numbers(path: Path, name: str, dtype: np.dtype[Any]) -> Any:
    # MATLAB stores whole doubles as narrow integers. SciPy's own way back drops imaginary parts.
    value = _load(path, name)
    return value if value.dtype.kind == "c" else value.astype(dtype, copy=False)
