"""FITS, through astropy. A result keeps its headers, and the tables that came with the image."""

import math
import re
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from shm_cli.core.memory import require_memory
from shm_cli.files.formats.base import Output, Rank, Variable
from shm_cli.files.sources import Source, reading
from shm_cli.files.variables import by_field
from shm_cli.numerics.arrays import Array

_BLOCK = 2880
_SUMS = ("CHECKSUM", "DATASUM")
# Cards about the stored values, which would be untrue of the result.
_STALE = ("BSCALE", "BZERO", "BLANK", "DATAMIN", "DATAMAX", "NEXTEND", *_SUMS)
_DISTORTIONS = ("WCSDVARR", "D2IMARR")
_NAMES_A_TABLE = re.compile(r"PS\d+_0[A-Z]?")  # Of coordinates, for an axis of type -TAB.


@dataclass(frozen=True)
class _Kept:
    """What a result takes from its input.

    Attributes:
        headers: The primary one, and the image's own if it is an extension.
        coordinates: The numbers of the extensions that the image's WCS may need.
        tables: Those of the other tables.
    """

    path: Path | None = None
    headers: tuple[str, ...] = ("",)
    coordinates: tuple[int, ...] = ()
    tables: tuple[int, ...] = ()


def variables(source: Source) -> list[Variable]:
    """The image units. The primary one is the main picture, or else the one called SCI."""
    found: list[Variable] = []
    with fits.open(source.path, memmap=False) as units:
        names = [unit.name for unit in units]
        labels = {
            number: _label(unit, number, names)
            for number, unit in enumerate(units)
            if unit.is_image and unit.shape
        }
        for number, label in labels.items():
            unit = units[number]
            # The type after BSCALE and BZERO shows only in the data.
            corner = unit.section[(slice(0, 1),) * len(unit.shape)]
            read = partial(_read, source.path, number)
            kept = _kept(source.path, units, number)
            main = number == 0 or (unit.name == "SCI" and 0 not in labels)
            lesser = Rank.AUXILIARY if unit.name in _DISTORTIONS else Rank.PLAIN
            others = [labels[at] for at in labels if at != number and at not in kept.coordinates]
            variable = Variable(
                label,
                unit.shape,
                corner.dtype,
                partial(read, ...),
                read,
                aliases=(str(number), f"{unit.name},{unit.ver}"),
                rank=Rank.MAIN if main else lesser,
                metadata={"fits": kept},
                left_out=tuple(f"image {other}" for other in others),
            )
            found.append(variable)
        taken = {name.casefold() for each in found for name in (each.name, *each.aliases)}
        if not found or (source.name is not None and source.name.casefold() not in taken):
            for number, unit in enumerate(units):
                if isinstance(unit, fits.BinTableHDU | fits.TableHDU) and not unit.is_image:
                    found += _columns(source.path, unit, number, _label(unit, number, names))
    return found


def write(file: BinaryIO, output: Output) -> None:
    """Write the headers, then frame after frame, then the tables. Channels become planes."""
    kept = output.metadata.get("fits", _Kept())
    copied = sorted(kept.coordinates + (() if output.is_map else kept.tables))
    dtype = np.dtype(np.float32) if output.dtype == np.float16 else output.dtype
    shape = output.stack + output.shape[2:] + output.shape[:2]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Instruments write cards that break the standard.
        given = [fits.Header.fromstring(text) for text in kept.headers]
        summed = file.seekable() and any(key in header for header in given for key in _SUMS)
        for header in _headers(given, shape, dtype, extended=bool(copied)):
            if summed:
                header.update(dict.fromkeys(_SUMS, "0"))  # Room for what is known only later.
            file.write(header.tostring().encode("ascii", errors="replace"))
        for frame in output.frames:
            file.write(_stored(np.moveaxis(frame, 2, 0) if frame.ndim == 3 else frame, dtype))
        file.write(bytes(-math.prod(shape) * dtype.itemsize % _BLOCK))
        if summed:
            _write_checksums(file)
    for number in copied:
        file.write(_unit_as_stored(kept.path, number))


def _columns(path: Path, unit: Any, number: int, label: str) -> list[Variable]:
    read = partial(_read_table, path, number)
    return by_field([Variable(label, (unit.header["NAXIS2"],), unit.columns.dtype, read)])[1:]


def _read_table(path: Path, number: int) -> Any:
    """Its columns by name, with TSCAL and TZERO applied."""
    with fits.open(path, memmap=False) as units:
        return units[number].data


def _label(unit: Any, number: int, names: list[str]) -> str:
    if not unit.name:
        return str(number)
    return str(unit.name) if names.count(unit.name) == 1 else f"{unit.name},{unit.ver}"


def _kept(path: Path, units: Any, number: int) -> _Kept:
    header = units[number].header
    needed = {*_DISTORTIONS}
    needed |= {str(header[key]).upper() for key in header if _NAMES_A_TABLE.fullmatch(key)}
    others = {at: unit for at, unit in enumerate(units) if at not in (0, number)}
    coordinates = tuple(at for at, unit in others.items() if unit.name.upper() in needed)
    tables = tuple(at for at, unit in others.items() if not (unit.is_image or at in coordinates))
    headers = tuple(units[at].header.tostring() for at in sorted({0, number}))
    return _Kept(path, headers, coordinates, tables)


def _read(path: Path, number: int, index: Any) -> Array:
    with fits.open(path, memmap=False) as units:
        whole = index in (..., (...,))
        return np.asarray(units[number].data if whole else units[number].section[index])


def _unit_as_stored(path: Path, number: int) -> bytes:
    """An extension byte for byte, so that its own checksum stays true."""
    with reading(path), fits.open(path, memmap=False) as units:
        place = units[number].fileinfo()
        size = place["datLoc"] + place["datSpan"] - place["hdrLoc"]
        require_memory(size, f"extension {number}")
        place["file"].seek(place["hdrLoc"])
        return bytes(place["file"].read(size)).ljust(size, b"\0")


def _headers(
    given: list[Any], shape: tuple[int, ...], dtype: np.dtype[Any], extended: bool
) -> list[Any]:
    """The input's headers, of which the last is made to describe the new data."""
    for header in given:
        for key in _STALE:
            header.remove(key, ignore_missing=True, remove_all=True)
    stand_in = np.broadcast_to(np.zeros((), dtype), shape)
    if len(given) == 1:
        units = [fits.PrimaryHDU(stand_in, given[0])]
    else:
        units = [fits.PrimaryHDU(None, given[0]), fits.ImageHDU(stand_in, given[1])]
    if extended or len(units) > 1:
        units[0].header.set("EXTEND", True, after=f"NAXIS{units[0].header['NAXIS'] or ''}")
    units[-1].header.add_history("Processed by shm")
    return [unit.header for unit in units]


def _write_checksums(file: BinaryIO) -> None:
    """Fill in the sums of the units written so far."""
    end = file.tell()
    file.flush()
    with fits.open(file.name, do_not_scale_image_data=True) as units:
        for unit in units:
            start = unit.fileinfo()["hdrLoc"]
            unit.add_checksum(when="")  # Without a time, so that a run can be repeated exactly.
            file.seek(start)
            file.write(unit.header.tostring().encode("ascii", errors="replace"))
    file.seek(end)


def _stored(frame: Array, dtype: np.dtype[Any]) -> bytes:
    """Big-endian bytes. FITS has only unsigned bytes and signed words; BZERO shifts the others."""
    frame = frame.astype(dtype, copy=False)
    if dtype.kind == ("i" if dtype.itemsize == 1 else "u"):
        frame = frame.view(f"u{dtype.itemsize}") ^ (1 << (8 * dtype.itemsize - 1))
    return frame.astype(frame.dtype.newbyteorder(">")).tobytes()
