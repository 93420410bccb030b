"""Text and CSV: which of a table's numbers are the data, and which only count or time them."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.core.memory import require_memory
from shm_cli.files.decoding import decode
from shm_cli.files.formats.base import Output, Variable
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.formats.text_table import Table, parse
from shm_cli.files.limits import MAX_TEXT_BYTES, check_size
from shm_cli.files.sources import Source
from shm_cli.files.variables import Fits
from shm_cli.numerics.arrays import Array
from shm_cli.operators.checks import spell

_MEMORY_PER_BYTE = 12  # For lines as Python strings, and 8-byte floats from one-digit cells.
_FEW_COLUMNS = 4
_AXIS_HEADING = re.compile(
    r"(|#|[int]|n[or]\.?|id|idx|index|sample|pattern|frame|step|unnamed: 0|zeit|temps|tiempo"
    r"|time|timestamp|seconds?)([ _(\[/].*)?",
    re.IGNORECASE,
)


def read(source: Source, what: str, fits: Fits | None, options: TextOptions) -> Array:
    """A row or a column as a vector, or else a table, without index and time columns."""
    if source.name is not None:
        options = TextOptions(source.name, options.decimal, options.skip_rows)
    table = _read_table(source.path, options)
    only_axis = len(table.headings) == 1 and _is_named_axis(table.values[:, 0], table.headings[0])
    if only_axis and table.unfilled and options.column is None:
        raise InputError(f"the column '{table.unfilled[0]}' is empty")
    data = _without_axes(table)
    arrays = [each.ravel() if 1 in each.shape else each for each in (data, table.values)]
    for array in arrays:
        if fits is None or fits(array.shape):
            return array
    if 1 < data.shape[1] <= _FEW_COLUMNS < len(data):
        names = ", ".join(filter(None, table.headings))
        raise InputError(
            f"a table of {spell(table.values.shape)}{f' ({names})' if names else ''} does not "
            f"fit as the {what}; pick one column with --column"
        )
    return arrays[0]


def variables(source: Source) -> list[Variable]:
    """The table as a picture. A ramp may be part of a picture, so only a heading marks an index."""
    table = _read_table(source.path, TextOptions())
    indexed = len(table.headings) > 1 and _is_named_axis(table.values[:, 0], table.headings[0])
    values = table.values[:, 1:] if indexed else table.values
    return [Variable("", values.shape, values.dtype, values.view, held=0)]


def write(file: BinaryIO, output: Output) -> None:
    """Write one frame with as many digits as give the same floats back."""
    delimiter = {".csv": ",", ".tsv": "\t"}.get(output.suffix, " ")
    frame = next(output.frames)
    for row in frame.reshape(len(frame), -1):
        file.write(delimiter.join(map(repr, row.tolist())).encode() + b"\n")


def _read_table(path: Path, options: TextOptions) -> Table:
    size = path.stat().st_size
    check_size(size, MAX_TEXT_BYTES, "text")
    require_memory(_MEMORY_PER_BYTE * size, "reading it as text", "save it as .npy")
    return parse(decode(path.read_bytes()), options)


def _without_axes(table: Table) -> Array:
    values = table.values
    rows, columns = values.shape
    if rows <= _FEW_COLUMNS < columns and not any(table.headings):
        return _data_columns(values.T, [None] * rows).T  # The data runs along the rows.
    numbered = columns > _FEW_COLUMNS and np.array_equal(values[0], np.arange(columns))
    if numbered and rows > 1 and not _is_axis(values[1]):
        values = values[1:]  # A header that numbers the columns.
    return _data_columns(values, table.headings)


def _data_columns(values: Array, headings: list[str | None]) -> Array:
    count = values.shape[1]
    # In a wide table only the first columns can be an index or a time.
    suspects = range(count if count <= _FEW_COLUMNS else 2)
    named = [at for at in suspects if _is_named_axis(values[:, at], headings[at])]
    axes = [at for at in suspects if at in named or _is_axis(values[:, at])]
    if count > _FEW_COLUMNS:
        axes = named if _is_axis(values[:, -1]) or 0 not in axes else axes
    elif len(axes) == count:  # The data rises as well.
        axes = named if 0 < len(named) < count else [0] * (count == 2)
    return np.delete(values, axes, axis=1) if axes else values


def _is_named_axis(column: Array, heading: str | None) -> bool:
    named = heading is not None and bool(_AXIS_HEADING.fullmatch(heading))
    return (
        named
        and bool((np.diff(column) >= 0).all())
        and (column[-1] > column[0] or len(column) == 1)
    )


def _is_axis(column: Array) -> bool:
    """Whether it rises in even steps, or for longer than readings do by chance (1 in 8!)."""
    steps = np.diff(column)
    if len(column) < 3 or not (steps > 0).all():
        return False
    return len(column) >= 8 or bool(np.allclose(steps, steps[0], rtol=1e-3, atol=0))
