"""FITS, through astropy. A result keeps the primary header and that of its own extension."""

import math
import warnings
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from shm_cli.files.formats.base import Output, Variable
from shm_cli.numerics.arrays import Array

_BLOCK = 2880
# Cards about the stored values, which would be untrue of the result.
_STALE = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX", "NEXTEND")


def variables(path: Path) -> list[Variable]:
    """The image units. The primary one is the main picture, or else the one called SCI."""
    found: list[Variable] = []
    with fits.open(path, memmap=False) as units:
        names = [unit.name for unit in units]
        primary = units[0].header.tostring()
        for number, unit in enumerate(units):
            if not (unit.is_image and unit.shape):
                continue
            versioned = f"{unit.name},{unit.ver}"
            name = unit.name if names.count(unit.name) == 1 else versioned
            headers = (primary, unit.header.tostring()) if number else (primary,)
            # The type after BSCALE and BZERO shows only in the data.
            corner = unit.section[(slice(0, 1),) * len(unit.shape)]
            read = partial(_read, path, number)
            variable = Variable(
                name if unit.name else str(number),
                unit.shape,
                corner.dtype,
                partial(read, ...),
                read,
                aliases=(str(number), versioned),
                preferred=number == 0 or (unit.name == "SCI" and not units[0].shape),
                metadata={"fits": headers},
            )
            found.append(variable)
    return found


def write(file: BinaryIO, output: Output) -> None:
    """Write the headers, then frame after frame. Channels become planes."""
    dtype = np.dtype(np.float32) if output.dtype == np.float16 else output.dtype
    planes = output.shape[2:] + output.shape[:2]
    headers = _headers(output.metadata.get("fits", ("",)), output.stack + planes, dtype)
    for header in headers:
        file.write(header.encode("ascii", errors="replace"))
    for frame in output.frames:
        file.write(_stored(np.moveaxis(frame, 2, 0) if frame.ndim == 3 else frame, dtype))
    file.write(bytes(-math.prod(output.stack + planes) * dtype.itemsize % _BLOCK))


def _read(path: Path, number: int, index: Any) -> Array:
    with fits.open(path, memmap=False) as units:
        whole = index in (..., (...,))
        return np.asarray(units[number].data if whole else units[number].section[index])


def _headers(kept: tuple[str, ...], shape: tuple[int, ...], dtype: np.dtype[Any]) -> list[str]:
    """The input's headers, of which the last is made to describe the new data."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Instruments write cards that break the standard.
        headers = [fits.Header.fromstring(text) for text in kept]
        for header in headers:
            for key in _STALE:
                header.remove(key, ignore_missing=True, remove_all=True)
        stand_in = np.broadcast_to(np.zeros((), dtype), shape)
        if len(headers) == 1:
            units = [fits.PrimaryHDU(stand_in, headers[0])]
        else:
            units = [fits.PrimaryHDU(None, headers[0]), fits.ImageHDU(stand_in, headers[1])]
            units[0].header.set("EXTEND", True, after="NAXIS")
        units[-1].header.add_history("Processed by shm")
        return [unit.header.tostring() for unit in units]


def _stored(frame: Array, dtype: np.dtype[Any]) -> bytes:
    """Big-endian bytes. FITS has only unsigned bytes and signed words; BZERO shifts the others."""
    frame = frame.astype(dtype, copy=False)
    if dtype.kind == ("i" if dtype.itemsize == 1 else "u"):
        frame = frame.view(f"u{dtype.itemsize}") ^ (1 << (8 * dtype.itemsize - 1))
    return frame.astype(frame.dtype.newbyteorder(">")).tobytes()
