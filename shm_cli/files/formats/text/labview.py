"""LabVIEW's measurement files, `.lvm`: a header of tags, then segments with their own."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.formats.text.dialect import Dialect
from shm_cli.files.formats.text.table import Table, find_column, spell_numbers
from shm_cli.files.formats.text_options import TextOptions

_END_OF_HEADER = "***End_of_Header***"
_X, _COMMENT = "X_Value", "Comment"
# The tags that may open a segment's header.
_SEGMENT = re.compile(r"LabVIEW Measurement|Notes|Test_\w+|UUT_\S+|Channels|Samples|Date|Time")

Row = tuple[int, list[str], list[str]]  # Its line, its segment's headings, and its cells.


def is_labview(text: str) -> bool:
    """Whether the text has LabVIEW's header, and its row of headings."""
    return text.startswith("LabVIEW Measurement") and f"\n{_X}" in text


def parse(text: str, options: TextOptions) -> Table:
    """A column for each channel, with the segments one after another."""
    header = text.partition(_END_OF_HEADER)[0]
    delimiter = text[text.index(f"\n{_X}") + len(_X) + 1 :][:1] or "\t"
    mark = re.search(r"^Decimal_Separator.(.)", header, re.MULTILINE)
    rows = list(_rows(text, delimiter))
    if not rows:
        raise InputError("holds no rows of numbers")
    # Before version 2, the header did not give the mark.
    comma = mark[1] == "," if mark else any("," in cell for cell in rows[0][2][:2])
    decimal = options.decimal or ("comma" if comma else "point")

    headings = rows[0][1]
    columns = [at for at, heading in enumerate(headings) if heading not in (_X, _COMMENT, "")]
    if options.column is not None:
        columns = [find_column(str(options.column), [headings], columns)]
    dialect = Dialect(delimiter, len(headings), tuple(columns), dict.fromkeys(columns, decimal))
    # A channel may be shorter than the others, and a row may hold only a comment.
    while len(rows) > 1 and not any(at < len(rows[-1][2]) and rows[-1][2][at] for at in columns):
        rows.pop()
    values = array("d")
    for line, own, cells in rows:
        if own != headings:
            raise InputError(f"line {line} is in a segment of other channels; save each on its own")
        for at in columns:
            cell = cells[at] if at < len(cells) else ""
            try:
                values.append(dialect.number(cells, at))
            except (ValueError, IndexError):
                fault = f"'{cell[:40]}' is not a number" if cell else "it is empty"
                raise InputError(f"line {line}, column {at + 1}: {fault}") from None
    lines = np.array([line for line, _, _ in rows])
    passed = spell_numbers("line", set(range(1, lines[-1])) - set(lines.tolist()))
    return Table(
        np.array(values).reshape(len(rows), -1),
        lines,
        columns,
        [headings[at] for at in columns],
        notes=(f"passed over {passed}, LabVIEW's headers",),
    ).without_overflow()


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    headings: list[str] = []
    closing: str | None = _END_OF_HEADER  # The tag that ends the block being passed over.
    lines, last_row = text.split("\n"), None
    for line, content in enumerate(lines, start=1):
        cells = [cell.strip() for cell in content.split(delimiter)]
        if cells[0] == _X:
            headings, closing, last_row = list(filter(None, cells)), None, None
        elif closing:
            closing = None if cells[0] == closing else closing
        elif cells[0] == "***Start_Special***":
            closing = "***End_Special***"
        elif _SEGMENT.fullmatch(cells[0]):
            closing = _END_OF_HEADER
        elif any(cells) and headings:
            if last_row is not None and line == last_row + 2 and delimiter in lines[last_row]:
                yield line - 1, headings, []  # A row whose cells are all empty.
            yield line, headings, cells
            last_row = line
