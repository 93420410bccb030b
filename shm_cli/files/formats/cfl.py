"""BART's pair of files: complex float32, column by column, in `.cfl`, and the sizes in `.hdr`.

Axes have fixed meanings there, so most have length 1. An array is read without those, and a result
of the same size gets them back, since BART compares only arrays whose axes agree.
"""

import math
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.formats.base import Output, Variable
from shm_cli.files.sources import Source
from shm_cli.numerics.arrays import Array

COIL_AXIS = 3
_SLICE_AXIS = 13
_SAMPLE = np.dtype("<c8")
_HEADING = "# Dimensions"


def variables(source: Source) -> list[Variable]:
    """The one array. `source` may name either file."""
    data, sizes = source.path.with_suffix(".cfl"), dimensions(source.path)
    if not data.is_file():
        raise InputError(f"its data, {data.name}, is missing")
    stored, needed = data.stat().st_size, math.prod(sizes) * _SAMPLE.itemsize
    if stored != needed:
        raise InputError(f"holds {stored:,} bytes, but its header describes {needed:,}")
    shape = tuple(size for size in sizes if size != 1) or (1,)
    return [Variable("", shape, _SAMPLE, partial(_load, data, shape), metadata={"bart": sizes})]


def dimensions(path: Path) -> tuple[int, ...]:
    """The length of each of BART's axes."""
    header = path.with_suffix(".hdr")
    if not header.is_file():
        raise InputError(f"its header, {header.name}, is missing")
    lines = [line.strip() for line in header.read_text(errors="replace").splitlines()]
    lines = lines[lines.index(_HEADING) + 1 :] if _HEADING in lines else lines
    words = next((line for line in lines if line and not line.startswith("#")), "").split()
    if not words or not all(word.isdecimal() for word in words):
        raise InputError(f"{header.name} gives no dimensions, so it is not BART's header")
    return tuple(map(int, words))


def write(file: IO[bytes], output: Output) -> None:
    for frame in output.frames:
        file.write(frame.astype(_SAMPLE).tobytes("F"))


def header(output: Output) -> str:
    sizes = output.metadata.get("bart", ())
    ours = [size for size in (*output.shape, *output.stack[::-1]) if size != 1]
    if [size for size in sizes if size != 1] != ours:
        sizes = [*output.shape, *[1] * (_SLICE_AXIS - len(output.shape)), *output.stack[::-1]]
    return f"{_HEADING}\n{' '.join(map(str, sizes))}\n"


def _load(path: Path, shape: tuple[int, ...]) -> Array:
    return np.fromfile(path, _SAMPLE).reshape(shape, order="F")
