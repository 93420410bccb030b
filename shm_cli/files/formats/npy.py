"""NumPy's `.npy`. The header is read first, so that nothing is ever unpickled."""

import math
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from shm_cli.core.errors import InputError
from shm_cli.files.formats.base import Output, Variable
from shm_cli.files.sources import Source
from shm_cli.files.variables import by_field
from shm_cli.numerics.arrays import Array

_MAP_FROM_BYTES = 2**24


def variables(source: Source) -> list[Variable]:
    """The file's one array, which is memory-mapped if it is large."""
    path = source.path
    with path.open("rb") as file:
        shape, dtype = read_header(file)
        stored = path.stat().st_size - file.tell()
    size = math.prod(shape) * dtype.itemsize
    if stored < size and not dtype.hasobject:
        raise InputError(f"the file is cut short: it has {stored:,} of {size:,} bytes of data")
    mapped = size >= _MAP_FROM_BYTES
    load = partial(np.load, path, mmap_mode="r" if mapped else None, allow_pickle=False)
    part = partial(_part, path) if mapped else None
    return by_field([Variable("", shape, dtype, load, part, held=0 if mapped else 1)])


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and the type of the array that starts here."""
    major, _ = npy_format.read_magic(file)
    read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def write(file: IO[bytes], output: Output) -> None:
    """Write frame after frame. With the stack's axes last, that is column-major order."""
    header = {
        "descr": npy_format.dtype_to_descr(output.dtype),
        "fortran_order": output.stack_last,
        "shape": tuple(map(int, output.array_shape)),
    }
    npy_format.write_array_header_1_0(file, header)
    for frame in output.frames:
        file.write(frame.tobytes("F" if output.stack_last else "C"))


def _part(path: Path, index: Any) -> Array:
    # A map of its own for each frame: one for the whole stack would keep every page resident.
    return np.array(np.load(path, mmap_mode="r", allow_pickle=False)[index])
