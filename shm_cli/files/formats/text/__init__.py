"""Tables of numbers: text and CSV, LabVIEW's measurement files, and Excel's sheets."""

from dataclasses import replace
from typing import BinaryIO

from shm_cli.core.errors import InputError
from shm_cli.core.memory import require_memory
from shm_cli.files import formats
from shm_cli.files.decoding import decode
from shm_cli.files.formats.base import Output, Variable
from shm_cli.files.formats.text import axes, labview
from shm_cli.files.formats.text.parsing import parse
from shm_cli.files.formats.text.table import FEW_COLUMNS, Table
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.limits import MAX_TEXT_BYTES, check_size
from shm_cli.files.notes import note
from shm_cli.files.sources import Source
from shm_cli.files.variables import Fits
from shm_cli.numerics.arrays import Array
from shm_cli.operators.checks import spell

_MEMORY_PER_BYTE = 12  # For lines as Python strings, and 8-byte floats from one-digit cells.


def read(source: Source, what: str, fits: Fits | None, options: TextOptions) -> Array:
    """A row or a column as a vector, or else a table, without index and time columns."""
    table = _read_table(source, what, options)
    if table.unfilled and axes.is_only_an_axis(table):
        raise InputError(f"the column '{table.unfilled[0]}' is empty")
    data = axes.without_axes(table)
    if what == "frequencies":
        data = axes.rows_first(data)
    taken = next((each for each in (data, table) if fits is None or fits(each.array.shape)), None)
    if taken is None and 1 < data.values.shape[1] <= FEW_COLUMNS < len(data.values):
        names = ", ".join(filter(None, table.headings))
        raise InputError(
            f"a table of {spell(table.values.shape)}{f' ({names})' if names else ''} does not "
            f"fit as the {what}; pick one column with --column"
        )
    note(*_named(source, taken or data))
    return (taken or data).array


def variables(source: Source) -> list[Variable]:
    """The table as a picture, without the numbers of its rows and columns."""
    table = axes.without_numbering(_read_table(source, "picture", TextOptions()))
    values, notes = table.values, _named(source, table)
    name = source.name or ""
    return [Variable(name, values.shape, values.dtype, values.view, held=0, notes=notes)]


def write(file: BinaryIO, output: Output) -> None:
    """Write one frame with as many digits as give the same floats back."""
    delimiter = {".csv": ",", ".tsv": "\t"}.get(output.suffix, " ")
    frame = next(output.frames)
    for row in frame.reshape(len(frame), -1):
        file.write(delimiter.join(map(repr, row.tolist())).encode() + b"\n")


def _read_table(source: Source, what: str, options: TextOptions) -> Table:
    if formats.identify(source.path) is formats.EXCEL:
        from shm_cli.files.formats.text import excel

        return excel.parse(source, what, options)
    if source.name is not None:
        options = replace(options, column=source.name)
    size = source.path.stat().st_size
    check_size(size, MAX_TEXT_BYTES, "text")
    require_memory(_MEMORY_PER_BYTE * size, "reading it as text", "save it as .npy")
    text = decode(source.path.read_bytes())
    return labview.parse(text, options) if labview.is_labview(text) else parse(text, what, options)


def _named(source: Source, table: Table) -> tuple[str, ...]:
    return tuple(f"{source.path.name}: {note}" for note in table.notes)
