"""Reading an array from any file: readings, a matrix, indices, a mask or a blur kernel."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files import formats, variables
from shm_cli.files.folders import list_folder
from shm_cli.files.formats.base import Rank, Variable
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.limits import check_array
from shm_cli.files.notes import note
from shm_cli.files.pictures import Picture, open_picture
from shm_cli.files.sources import Source, Spec, reading
from shm_cli.files.variables import Fits
from shm_cli.numerics.arrays import Array
from shm_cli.operators.checks import spell


def read_array(
    spec: Spec,
    what: str = "array",
    fits: Fits | None = None,
    *,
    text: TextOptions | None = None,
    sparse: bool = False,
    advice: str = "",
    complex_ok: bool = False,
) -> Any:
    """Read an array in its stored type. A large `.npy` is memory-mapped, and read-only.

    What was chosen, passed over or assumed goes to `notes.collecting`.

    Args:
        spec: `FILE`, `FILE:name`, or a folder of patterns, which gives an array of M×H×W.
        what: What the array is for, in the words of a message.
        fits: Whether a shape would do. It chooses among several variables, and among the ways to
            read a table. What is returned may still not fit, if the file has nothing else.
        text: How to read text, where the file does not say.
        sparse: Whether a sparse matrix stays sparse.
        advice: What to suggest if the array is too large.
        complex_ok: Whether complex numbers will do.
    """
    source = Source.parse(spec)
    with reading(source, advice):
        if source.path.is_dir():
            return _read_patterns(source.path, advice)
        format = formats.identify(source.path)
        if format.tabular:
            return format.module().read(source, what, fits, text or TextOptions())
        if not format.arrays:
            picture = open_picture(source)
            note(*picture.notes, *picture.warnings)
            return _picture_as_array(picture, advice)
        found = format.module().variables(source)
        variable = variables.choose(found, source, what, fits)
        note(*variable.notes)
        values = variables.load(variable, advice, sparse, complex_ok)
        if what == "readings" and np.ndim(values) == 2 and min(values.shape) > 1:
            return _one_series(values, source, fits, text.column if text else None)
        return values


def variable_shapes(spec: Spec) -> dict[str, tuple[int, ...]]:
    """The shape of each named array of numbers that could be meant, without reading any.

    Coordinates and the entries of cells yield to plain arrays. No array stands in for one whose
    file is missing.
    """
    found = _named_variables(spec)
    for each in found:
        if each.lost:
            raise InputError(f"{Source.parse(spec).path}: {each.lost}")
    usable = list(filter(variables.is_usable, found))
    if any(each.rank >= Rank.PLAIN and math.prod(each.shape) > 1 for each in usable):
        usable = [each for each in usable if each.rank >= Rank.PLAIN]
    return {each.name: each.shape for each in usable}


def marked_signal(spec: Spec) -> str | None:
    """The name of the one dataset that an HDF5 file marks as its data, as NeXus does."""
    found = _named_variables(spec, only=formats.HDF5)
    best = max([Rank.MAIN, *(each.rank for each in found)])
    marked = [each.name for each in found if each.rank == best]
    return marked[0] if len(marked) == 1 else None


def _named_variables(spec: Spec, only: formats.Format | None = None) -> list[Variable]:
    path = Source.parse(spec).path
    with reading(path):
        format = None if path.is_dir() else formats.identify(path)
        if format is None or format.tabular or not format.arrays or only not in (None, format):
            return []
        return [each for each in format.module().variables(Source(path)) if each.name]


def _one_series(table: Array, source: Source, fits: Fits | None, column: str | int | None) -> Array:
    """The column that was picked, or the one beside a time as in `[t y]`, or else all of them."""
    from shm_cli.files.formats.text import axes
    from shm_cli.files.formats.text.table import FEW_COLUMNS, find_column

    series = table if len(table) <= FEW_COLUMNS < table.shape[1] else table.T
    if column is not None:
        return np.asarray(series[find_column(str(column), [], range(len(series)))])
    timed = len(series) == 2 and axes.is_axis(series[0]) and not axes.is_axis(series[1])
    if timed and fits and not fits(table.shape) and fits(series[1].shape):
        note(f"{source.path.name}: passed over the first of two series as an index or a time")
        return np.asarray(series[1])
    return table


def _picture_as_array(picture: Picture, advice: str) -> Array:
    """All frames without alpha, and without a channel axis if the channels are all the same."""
    shape = (*picture.shape, picture.channels)
    check_array(picture.stack + shape, picture.dtype.itemsize, advice)
    array = np.empty((picture.frame_count, *shape), picture.dtype)
    for index, samples in enumerate(picture.samples()):
        array[index] = samples[..., : picture.channels]
    if picture.planes_at is not None:
        return np.moveaxis(array.reshape(picture.stack + shape), -1, picture.planes_at)
    if picture.channels == 1 or all((frame == frame[..., :1]).all() for frame in array):
        array = np.ascontiguousarray(array[..., 0])
    return array if picture.stack else array[0]


def _read_patterns(folder: Path, advice: str) -> Array:
    files = list_folder(folder).files
    # Arrays that lie among pattern images are something else, such as the readings.
    images = [path for path in files if not getattr(formats.by_suffix(path), "arrays", True)]
    if not files:
        raise InputError("the folder holds no pictures")
    pictures = [open_picture(path) for path in images or files]
    first = pictures[0]
    for picture in pictures:
        if picture.shape != first.shape or picture.frame_count > 1:
            raise InputError(
                f"{picture.source.path.name} is {spell(picture.stack + picture.shape)}, "
                f"but the patterns start with one of {spell(first.shape)}"
            )
    # Programs save an image in the fewest bits that hold it, so white is not one number.
    mixed = len({(picture.dtype, picture.bits) for picture in pictures}) > 1
    dtype = np.dtype(np.float32) if mixed else first.dtype
    check_array((len(pictures), *first.shape), dtype.itemsize, advice)
    patterns = np.empty((len(pictures), *first.shape), dtype)
    for index, picture in enumerate(pictures):
        pattern = _picture_as_array(picture, advice)
        if pattern.size > patterns[index].size:
            raise InputError(f"{picture.source.path.name} is in colour, but a pattern is grey")
        scaled = mixed and images and picture.dtype.kind == "u"
        patterns[index] = pattern / picture.value_range()[1] if scaled else pattern
    return patterns
