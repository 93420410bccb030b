"""A file of binary numbers with no header, as a digitiser streams them to disk."""

import numpy as np

from shm_cli.core.errors import InputError, UsageError
from shm_cli.files import formats
from shm_cli.files.limits import check_array
from shm_cli.files.notes import note
from shm_cli.files.sources import Source, Spec, reading
from shm_cli.numerics.arrays import Array

# Shorter marks turn up among numbers by chance.
_MARKED = [(mark, each.title) for each in formats.FORMATS for mark in each.magic if len(mark) > 3]


def sample_type(name: str) -> np.dtype:
    """NumPy's type of that name. It is little-endian unless it starts with `>`."""
    try:
        dtype = np.dtype(name.lstrip("<>")).newbyteorder(">" if name.startswith(">") else "<")
        if dtype.kind in "iuf":
            return dtype
    except (TypeError, ValueError, SyntaxError):
        pass
    raise UsageError(f"--dtype must be a type of number, such as int16 or '>float32', not {name!r}")


def read_raw(spec: Spec, type_name: str) -> Array:
    dtype, path = sample_type(type_name), Source.parse(spec).path
    with reading(path):
        with path.open("rb") as file:
            start = file.read(512)
        for mark, title in _MARKED:
            if start.startswith(mark):
                raise InputError(f"is {title}, which gives its own type; leave out --dtype")
        if not start.translate(None, b"0123456789+-.,;eE \t\r\n") and b"\n" in start:
            raise InputError("is text, and not binary numbers; leave out --dtype")
        count, spare = divmod(path.stat().st_size, dtype.itemsize)
        if spare:
            raise InputError(f"holds {path.stat().st_size:,} bytes, no whole number of {type_name}")
        check_array((count,), dtype.itemsize + 8)
        values = np.fromfile(path, dtype)
    if _roughness(values) > 0.5 and _roughness(values.byteswap()) < 0.1 * _roughness(values):
        other = type_name[1:] if type_name.startswith(">") else f"'>{type_name.lstrip('<')}'"
        note(f"{path} looks like noise, but not in the other byte order; try --dtype {other}")
    return values


def _roughness(values: Array) -> float:
    """The usual step from one value to the next, in ranks. Unrelated values give about 1."""
    ranks = np.argsort(np.argsort(values[:20_000], kind="stable"))
    return 3 * float(np.abs(np.diff(ranks)).sum()) / len(ranks) ** 2
