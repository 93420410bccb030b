"""The attributes that a result takes over, such as units and the size of a pixel."""

import re
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import h5py

from shm_cli.files.formats import netcdf
from shm_cli.files.formats.hdf5.links import open_file
from shm_cli.files.sources import reading

# They tell how the input is stored, or point to datasets that a result lacks.
_STALE = re.compile(
    r"_.*|CLASS|NAME|.*_LIST|IMAGE_.*|PALETTE|PYTABLES_.*|FLAVOR|actual_range|grid_mapping"
    r"|default|signal|axes|.*_indices|auxiliary_signals|target|"
    + "|".join(netcdf.ATTRIBUTES + netcdf.POINTERS)
)


def copy(path: Path, name: str, dataset: Any) -> None:
    """Give `dataset` the attributes of the input's, and each group above it those of its twin."""
    with reading(path), open_file(path) as file:
        _copy(file[name], dataset)
        for group in map(str, PurePosixPath("/", name).parents):
            if isinstance(dataset.file.get(group), h5py.Group):
                _copy(file[group], dataset.file[group])


def _copy(given: Any, result: Any) -> None:
    for key in given.attrs:
        if _STALE.fullmatch(key):
            continue
        with suppress(OSError, TypeError, RuntimeError):  # Of a type or a size that h5py refuses.
            dtype = given.attrs.get_id(key).dtype
            if not dtype.hasobject or h5py.check_string_dtype(dtype):
                result.attrs.create(key, given.attrs[key], dtype=dtype)
