"""Excel's `.xlsx`, through openpyxl. A sheet is read as the same table in text would be."""

import re
from dataclasses import replace
from typing import Any, BinaryIO
from zipfile import ZipFile

import openpyxl

from shm_cli.core.errors import InputError
from shm_cli.core.memory import format_bytes, require_memory
from shm_cli.files.formats.text import parsing
from shm_cli.files.formats.text.dialect import is_number
from shm_cli.files.formats.text.table import Table
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.limits import (
    MAX_SHEET_CELLS,
    MAX_WORKBOOK_BYTES,
    MAX_WORKBOOK_PACKING,
    check_size,
)
from shm_cli.files.sources import Source

_MAX_ROWS = 2**20  # Excel's own limit.
_SMALL_BYTES = 10**7  # Read in seconds, however tightly it is packed.
_MAIN_SHEET = 10  # How many times more numbers it has than a sheet of settings beside it.


def parse(source: Source, what: str, options: TextOptions) -> Table:
    """The table on the sheet that was named, or on the one that has nearly all the numbers."""
    with source.path.open("rb") as file:
        _check_unpacked(file, source.path.stat().st_size)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        titles = [sheet.title for sheet in book.worksheets]
        wanted = titles if source.name is None else [_named(titles, source.name)]
        sheets = {title: _rows(book[title]) for title in wanted}
    title = _main(sheets, source, what)
    rows = sheets[title]
    # Numbers are spelled here with a point. Only those that were typed as text may have a comma.
    typed = any("," in cell and is_number(cell) for row in rows for cell in row)
    options = replace(options, decimal=options.decimal if typed else "point")
    text = "\n".join("\t".join(row) + "\t" for row in rows)
    table = parsing.parse(text, what, options, sheet=True)
    if len(wanted) > 1:
        table = replace(table, notes=(f"took the sheet '{title}' as the {what}", *table.notes))
    return table


def _check_unpacked(file: BinaryIO, packed: int) -> None:
    """Judge by the sizes that the archive declares, beyond which zipfile reads nothing."""
    with ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_size(size, MAX_WORKBOOK_BYTES, "an unpacked workbook")
    if size > max(_SMALL_BYTES, MAX_WORKBOOK_PACKING * packed):
        raise InputError(
            f"unpacks to {format_bytes(size)}, more than the limit of {MAX_WORKBOOK_PACKING} times "
            "its size; save the sheet as CSV"
        )
    require_memory(4 * size, "reading the workbook", "save the sheet as CSV")


def _named(titles: list[str], name: str) -> str:
    for title in titles:
        if title.casefold() == name.casefold():
            return title
    if name.isdecimal() and 1 <= int(name) <= len(titles):
        return titles[int(name) - 1]
    raise InputError(f"there is no sheet '{name}'; the file holds {', '.join(titles)}")


def _rows(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the sheet.
    rows: list[list[str]] = []
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row)
        if cells > MAX_SHEET_CELLS or len(rows) >= _MAX_ROWS:
            raise InputError(
                f"the sheet '{sheet.title}' is beyond the limit of {MAX_SHEET_CELLS:,} cells "
                f"in {_MAX_ROWS:,} rows"
            )
        used = len(row) - row.count(None)
        rows.append([_spell(value) for value in row] if used else [])
    return rows


def _spell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float):
        return repr(value + 0)  # TRUE is 1.
    return re.sub(r'[\s"]+', " ", str(value)).strip()


def _main(sheets: dict[str, list[list[str]]], source: Source, what: str) -> str:
    if len(sheets) == 1:
        return next(iter(sheets))
    counts = {
        title: sum(is_number(cell) for row in rows for cell in row if cell)
        for title, rows in sheets.items()
    }
    likely = [title for title in counts if _MAIN_SHEET * counts[title] > max(counts.values())]
    if not likely:
        raise InputError("holds no rows of numbers")
    if len(likely) > 1:
        raise InputError(
            f"several of the sheets {', '.join(likely)} could be the {what}; "
            f"name one, as in {source.path.name}:{likely[0]}"
        )
    return likely[0]
