"""MATLAB's files up to v7, through SciPy. Those of v7.3 are HDF5."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.io
import scipy.sparse

from shm_cli.core.errors import InputError
from shm_cli.files.formats.base import Output, Variable, frame_index
from shm_cli.files.limits import check_array

_MAX_BYTES = 2**31  # Of one variable, in this version of the format.
_TYPES = {"double": "f8", "single": "f4", "logical": "?", "sparse": "f8"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def variables(path: Path) -> list[Variable]:
    """The file's variables, and the fields of its structs as `struct.field`."""
    with path.open("rb") as file:
        headers = scipy.io.whosmat(file)
    found: list[Variable] = []
    for name, shape, kind in headers:
        if kind == "struct" and shape == (1, 1):
            found += _fields(path, name, _load(path, name))
        elif not name.startswith("__"):
            found.append(_variable(path, name, shape, kind))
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


def _variable(path: Path, name: str, shape: tuple[int, ...], kind: str) -> Variable:
    dtype = np.dtype(_TYPES.get(kind, "V"))
    return Variable(
        name,
        tuple(map(int, shape)),
        dtype,
        partial(_load_numbers, path, name, dtype),
        # The header does not count a sparse matrix's entries, and calls one of 0 and 1 logical.
        held=0 if kind in ("sparse", "logical") else 1,
        unusable="" if kind in _TYPES else f"a MATLAB {kind} array",
    )


def _fields(path: Path, name: str, value: Any) -> Iterator[Variable]:
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(path, f"{name}.{field}", value[field].item())
    else:
        kinds = {"f": f"{'single' if value.dtype == 'f4' else 'double'}", "c": "double"}
        kinds |= {"b": "logical", "U": "char", "O": "cell", "V": "struct"}
        kind = kinds.get(value.dtype.kind, value.dtype.name)
        yield _variable(path, name, value.shape, "sparse" if scipy.sparse.issparse(value) else kind)


def _load(path: Path, name: str) -> Any:
    variable, *fields = name.split(".")
    with path.open("rb") as file:
        value = scipy.io.loadmat(file, variable_names=[variable])[variable]
    for field in fields:
        value = value[field].item()
    return value


def _load_numbers(path: Path, name: str, dtype: np.dtype[Any]) -> Any:
    # MATLAB stores whole doubles as narrow integers. SciPy's own way back drops imaginary parts.
    value = _load(path, name)
    return value if value.dtype.kind == "c" else value.astype(dtype, copy=False)
