"""netCDF's packed and missing values, and its classic files, through SciPy. netCDF-4 is HDF5."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from shm_cli.files.formats.base import Rank, Variable
from shm_cli.files.sources import Source
from shm_cli.numerics.arrays import Array

_MARKS = ("_FillValue", "missing_value")
_BOUNDS = ("valid_range", "valid_min", "valid_max")
ATTRIBUTES = (*_MARKS, *_BOUNDS, "scale_factor", "add_offset", "_Unsigned")
POINTERS = ("coordinates", "bounds", "ancillary_variables")  # To variables that describe another.
FLOAT_FILL = 9.969209968386869e36  # The library's own, where no attribute gives another.


def variables(source: Source) -> list[Variable]:
    """The variables of a classic file."""
    with _open(source.path) as file:
        headers = [
            (name, each.shape, each.data.dtype, _attributes(each))
            for name, each in file.variables.items()
        ]
        auxiliary = set(file.dimensions)
    for *_, attributes in headers:
        auxiliary.update(*(str(attributes.get(key, "")).split() for key in POINTERS))
    found = []
    for name, shape, dtype, attributes in headers:
        part = partial(_read, source.path, name)
        rank = Rank.AUXILIARY if name in auxiliary else Rank.PLAIN
        stored = Variable(name, shape, dtype, partial(part, ...), part, rank=rank)
        default = {"_FillValue": FLOAT_FILL} if dtype.kind == "f" else {}
        found.append(unpacked(stored, default | attributes))
    return found


def unpacked(stored: Variable, attributes: dict[str, Any]) -> Variable:
    """The variable in its own units, with NaN for missing values, as in the CF conventions."""
    numbers = {
        key: np.ravel(value)
        for key, value in attributes.items()
        if np.asarray(value).dtype.kind in "iuf" and np.size(value)
    }
    missing = [value for key in _MARKS for value in numbers.get(key, ()) if value == value]
    scale, offset = numbers.get("scale_factor", [1])[0], numbers.get("add_offset", [0])[0]
    unsigned = stored.dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower()
    packed = unsigned or scale != 1 or offset != 0
    bounds = [numbers[key] for key in _BOUNDS if key in numbers]
    if stored.dtype.kind not in "iuf" or not (missing or bounds or packed):
        return stored
    valid = _valid_range(numbers, stored.dtype, unsigned)
    # The conventions ask for stored units, but bounds of another kind are in the variable's own.
    late = stored.dtype.kind != "f" and any(each.dtype.kind == "f" for each in bounds)
    notes = (f"values of {stored.name} outside its valid range count as missing",) * bool(bounds)
    dtype = np.result_type(stored.dtype, np.float32, scale, offset)
    unpack = _Unpacking(dtype, tuple(missing), float(scale), float(offset), unsigned, valid, late)
    assert stored.part is not None
    part = partial(unpack, stored.part)
    load = partial(part, ...)
    return replace(stored, dtype=dtype, load=load, part=part, held=2, notes=stored.notes + notes)


def _valid_range(
    numbers: dict[str, Array], dtype: np.dtype[Any], unsigned: bool
) -> tuple[Any, Any]:
    both = numbers.get("valid_range", [-np.inf, np.inf])
    low, high = numbers.get("valid_min", both)[0], numbers.get("valid_max", both)[-1]
    if dtype.kind == "f":
        return dtype.type(low), dtype.type(high)
    if unsigned and high < 0:
        high = int(high) + 2 ** (8 * dtype.itemsize)
    return low, high


@dataclass(frozen=True)
class _Unpacking:
    dtype: np.dtype[Any]
    missing: tuple[Any, ...]
    scale: float
    offset: float
    unsigned: bool
    valid: tuple[Any, Any]
    valid_when_unpacked: bool

    def __call__(self, read: Callable[[Any], Array], index: Any) -> Array:
        stored = read(index)
        counts = stored.view(stored.dtype.str.replace("i", "u")) if self.unsigned else stored
        values = np.array(counts, self.dtype)
        for mark in self.missing:  # They are in the stored units, but may have a wider type.
            mark = stored.dtype.type(mark) if stored.dtype.kind == "f" else mark
            values[(stored == mark) | (counts == mark)] = np.nan
        values *= self.scale
        values += self.offset
        judged = values if self.valid_when_unpacked else counts
        values[(judged < self.valid[0]) | (judged > self.valid[1])] = np.nan
        return values


def _open(path: Path) -> Any:
    from scipy.io import netcdf_file

    return netcdf_file(path, mmap=True)


def _attributes(variable: Any) -> dict[str, Any]:
    found = {key: getattr(variable, key) for key in ATTRIBUTES + POINTERS if hasattr(variable, key)}
    return {
        key: value.decode(errors="replace") if isinstance(value, bytes) else value
        for key, value in found.items()
    }


def _read(path: Path, name: str, index: Any) -> Array:
    with _open(path) as file:
        return np.array(file.variables[name].data[index])
