"""Finding the table of numbers in a text file, between its titles, comments and footers.

Lines of words may stand above and below the table. One inside it, or one at its edge that looks
like a damaged row, is an error: skipping it would pair later readings with the wrong patterns.
"""

import re
from array import array
from dataclasses import replace
from itertools import islice

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.formats.text import doubts, gaps
from shm_cli.files.formats.text.dialect import (
    BLANKS,
    SUMMARY,
    Dialect,
    UnclearMark,
    detect,
    is_number,
)
from shm_cli.files.formats.text.lines import Lines, empty_lines, sort_lines
from shm_cli.files.formats.text.table import FEW_COLUMNS, Table, find_column, spell_numbers
from shm_cli.files.formats.text_options import TextOptions

# Where a value may be missing. Elsewhere a gap is an error that names its line.
_MAY_HAVE_GAPS = ("readings", "picture", "noise map", "array")
_NEARLY_NUMBER = re.compile(
    r"\(?[-+]?(\d*[.,]\d+[^\d\s:]\S{0,2}|\d+[^\d\s:]?)|#.*|n/?a|null", re.IGNORECASE
)
_UNIT = re.compile(r"([-+]?\d[\d.,]*(?:[eE][-+]?\d+)? ?)?[pnuμmk]?[VAW]")


def parse(text: str, what: str, options: TextOptions, sheet: bool = False) -> Table:
    """The columns that hold numbers, or the one that `options` picks. A `sheet` has tabs."""
    lines, comments = sort_lines(text, options.skip_rows)
    dialect = _dialect(lines, what, options.decimal, "\t" if sheet else None)
    gapped: Lines = {}
    if what in _MAY_HAVE_GAPS:
        dialect = gaps.widened(dialect, list(lines.values()), sheet)
        gapped = gaps.filled(lines, dialect, sheet)
    filled = lines | gapped if gapped else lines
    corner = _corner_heading(lines, filled, dialect, options)
    start = _first_row(_after(corner, filled), dialect)
    body = _after(start - 1, filled)
    above = [lines.get(at) or comments[at] for at in range(start) if at in lines or at in comments]
    headers = _headers(above, dialect)
    columns = dialect.numeric
    if options.column is not None:
        columns = (find_column(str(options.column), headers, dialect.numeric),)
    if len(dialect.numeric) < dialect.width and options.column is None:
        _check_units(body, dialect)
    # Files that were joined repeat their header.
    skipped = {line for line in above if line != '""' and not doubts.is_failure(line)}
    values, rows = _read_rows(body, dialect, columns, skipped)
    first, *others = (dialect.split(body[number]) for number in rows[: doubts.sample_size(dialect)])
    table = Table(
        np.array(values).reshape(-1, len(columns)),
        np.array(rows),
        columns,
        [headers[0][at] if headers else None for at in columns],
        headers[0][dialect.width :] if headers and options.column is None else [],
        doubts.spelled_apart(first, others, dialect.numeric),
    )
    if len(rows) <= FEW_COLUMNS < len(columns):
        table = table.noting(*_words_in_a_row(start, first, dialect))
    elif len(columns) > FEW_COLUMNS and (empty := [at + 1 for at, c in enumerate(first) if not c]):
        table = table.noting(f"passed over {spell_numbers('empty column', empty)}")
    if gapped and (lacking := gapped.keys() & table.lines_with(np.isnan(table.values))):
        where = spell_numbers("line", lacking)
        table = table.noting(f"took the cells without a value on {where} as missing")
    table = doubts.settle(table, filled, comments, dialect, what, options)
    if sheet and len(table.values) not in options.counts:
        _require_no_gap(table, lines, comments)
    return table.without_overflow()


def _dialect(lines: Lines, what: str, decimal: str | None, delimiter: str | None) -> Dialect:
    try:
        return detect(list(lines.values()), decimal, delimiter)
    except UnclearMark as error:
        if what == "frequencies" and decimal is None:  # They are pairs of whole numbers.
            return _dialect(lines, what, "point", delimiter)
        where = next((f"line {at}: " for at, line in lines.items() if error.cell in line), "")
        raise InputError(f"{where}{error}") from None


def _after(last: int, lines: Lines) -> Lines:
    return {number: line for number, line in lines.items() if number > last} if last else lines


def _corner_heading(lines: Lines, filled: Lines, dialect: Dialect, options: TextOptions) -> int:
    """The line, or 0, of a heading that is all numbers but for its corner above the rows' labels.

    pandas writes one for columns that are named by a wavelength or a position, or not at all.
    """
    above: list[str] = []
    for number, line in lines.items():
        cells = dialect.split(line)
        if len(cells) == dialect.width > 1 and all(map(is_number, cells[1:])):
            break
        if dialect.is_row(dialect.split(filled[number])):
            return 0
        above = cells
    else:
        return 0
    wide = dialect.width > FEW_COLUMNS
    if is_number(cells[0]) or (cells[0] and not wide):
        return 0
    if 0 in dialect.numeric and _numbers_the_columns(cells, dialect):
        return number
    if options.heading is False or len(above) == dialect.width:
        return 0
    below = (dialect.split(line) for at, line in filled.items() if at > number)
    rows = list(filter(dialect.is_row, islice(below, doubts.sample_size(dialect))))
    if 0 not in dialect.numeric:
        return number if rows and not cells[0] and all(row[0] for row in rows) else 0
    try:
        scales = [[dialect.number(row, 0) for row in rows]]
        if wide:
            scales.append([dialect.number(cells, at) for at in dialect.numeric[1:]])
    except ValueError:
        return 0
    steady = all(len(each) > 2 and abs(np.sign(np.diff(each)).mean()) == 1 for each in scales)
    return number if steady else 0


def _require_no_gap(table: Table, lines: Lines, comments: Lines) -> None:
    """An empty cell among a sheet's readings is as often a lost one as a spacer."""
    if len(table.columns) > 1 or np.diff(table.lines).min(initial=2) > 1:
        return
    if empty := empty_lines(table.lines[0], table.lines[-1], lines, comments):
        raise InputError(
            f"line {empty[0]} is empty; write NaN for a lost reading, or delete the row"
        )


def _first_row(lines: Lines, dialect: Dialect) -> int:
    """The number of the line on which the data starts."""
    rows = (number for number, line in lines.items() if dialect.is_row(dialect.split(line)))
    start = next(rows, 0)
    if not start:
        raise InputError("holds no rows of numbers")
    if not _is_counted(lines[start], dialect):
        # Settings such as "Gain,5" may stand above rows that start with a time or a label.
        later = next((number for number in rows if _is_counted(lines[number], dialect)), start)
        # Tektronix puts them beside the first rows instead, in columns of their own.
        beside = _margin(dialect.split(lines[later])) > _margin(dialect.split(lines[start]))
        start = start if beside and len(dialect.numeric) > 1 else later
    before = max((number for number in range(start) if number in lines), default=0)
    cells = dialect.split(lines[before]) if before else None
    if cells is not None and _is_damaged(cells, dialect.split(lines[start]), dialect):
        fault = _fault(before, cells, dialect, dialect.numeric)
        raise InputError(f"{fault}; if it is a header, pass --skip-rows {before}")
    return start


def _is_counted(line: str, dialect: Dialect) -> bool:
    """Whether the row starts with a number, a time or a numbered label, rather than a word."""
    first = next(filter(None, dialect.split(line)))
    return is_number(first) or any(map(str.isdigit, first))


def _margin(cells: list[str]) -> int:
    """How many empty cells come first."""
    return next(at for at, cell in enumerate(cells) if cell)


def _is_damaged(cells: list[str], row: list[str], dialect: Dialect) -> bool:
    """Whether cells that are not a row look more like the sound `row` than like a line of words."""
    if _numbers_the_columns(cells, dialect):
        return False
    margin = _margin(row)
    if margin and not any(cells[:margin]):
        cells, row = cells[margin:], row[margin:]
        numeric = tuple(at - margin for at in dialect.numeric)
        dialect = replace(dialect, width=dialect.width - margin, numeric=numeric)
    if all(map(is_number, cells)):
        return True
    if cells[0] == "":  # A missing value.
        return all(map(is_number, cells[1:]))
    if 0 not in dialect.numeric:
        pattern = re.sub(r"\d+", "0", row[0])
        return "0" in pattern and re.sub(r"\d+", "0", cells[0]) == pattern
    if len(cells) != dialect.width or SUMMARY.match(cells[0]):
        return False
    mostly = 2 * sum(map(is_number, cells)) > len(cells)
    return mostly or is_number(cells[0]) or bool(_NEARLY_NUMBER.fullmatch(cells[0]))


def _numbers_the_columns(cells: list[str], dialect: Dialect) -> bool:
    """Whether cells count the columns after the first, which holds the rows' numbers."""
    short = len(cells) == dialect.width - 1 and dialect.delimiter == BLANKS
    numbers = cells if short else cells[1:]
    if not numbers or len(numbers) != dialect.width - 1 or not numbers[0].isdecimal():
        return False
    start = int(numbers[0])
    pandas = start == 0 and cells[0] == ""
    counting = numbers == [str(start + at) for at in range(len(numbers))]
    return counting and (pandas or len(numbers) >= FEW_COLUMNS)


def _headers(above: list[str], dialect: Dialect) -> list[list[str]]:
    """Those of the last two lines above the data that have a cell for each column: names, units."""
    headers = []
    for line in above[-2:]:
        cells = dialect.split(line)
        if dialect.delimiter == BLANKS and len(cells) > dialect.width:
            cells = re.split(r"\s+(?![\s(\[])", line.strip())  # As in "Time (s) Signal (V)".
        if len(cells) < dialect.width and _numbers_the_columns(cells, dialect):
            cells = ["", *cells]
        longer = len(cells) > dialect.width and dialect.delimiter != BLANKS
        if len(cells) == dialect.width or longer:
            headers.append(cells)
    return headers


def _read_rows(
    body: Lines, dialect: Dialect, columns: tuple[int, ...], skipped: set[str]
) -> tuple["array[float]", "array[int]"]:
    """The values row after row, and each row's line."""
    values, rows = array("d"), array("q")
    first = dialect.split(next(iter(body.values())))
    # Gaps in the other columns do no harm to the one that was picked, if delimiters mark them.
    any_width = columns != dialect.numeric and dialect.delimiter != BLANKS
    fault = None  # Of a line that is a footer, unless more data follows it.
    for number, line in body.items():
        cells = dialect.split(line)
        if line in skipped or (values and cells and SUMMARY.match(cells[0])):
            continue
        try:
            row = [dialect.number(cells, at) for at in columns]
        except (ValueError, IndexError):
            row = None
        if row is None or not (any_width or dialect.has_width(cells)):
            fault = fault or _fault(number, cells, dialect, columns)
            if dialect.is_row(cells) or _is_damaged(cells, first, dialect):
                raise InputError(fault)
        elif fault:
            raise InputError(fault)
        else:
            values.extend(row)
            rows.append(number)
    return values, rows


def _fault(number: int, cells: list[str], dialect: Dialect, columns: tuple[int, ...]) -> str:
    if cells and not dialect.has_width(cells):
        shown = dialect.delimiter.join(cells)[:40]
        found = f"{len(cells)} column" + "s" * (len(cells) > 1)
        return f"line {number} ('{shown}') has {found}, but the table has {dialect.width}"
    for at in columns:
        where = f"line {number}" + (f", column {at + 1}" if dialect.width > 1 else "")
        if not (cells and cells[at]):
            return f"{where} is empty"
        try:
            dialect.number(cells, at)
        except ValueError:
            mark = f" with a decimal {dialect.marks[at]} (see --decimal)"
            return f"{where}: '{cells[at][:40]}' is not a number{mark * is_number(cells[at])}"
    return f"line {number} is not a row of the table"


def _words_in_a_row(number: int, cells: list[str], dialect: Dialect) -> list[str]:
    """Where readings run along a row, refuse a word or a gap among them, and name those beside."""
    numeric = set(dialect.numeric)
    words = {
        at + 1: cell
        for at, cell in enumerate(cells)
        if at not in numeric and not _UNIT.fullmatch(cell)
    }
    for column, cell in words.items():
        if dialect.numeric[0] < column - 1 < dialect.numeric[-1]:
            fault = f": '{cell[:40]}' is not a number" if cell else " is empty"
            raise InputError(f"line {number}, column {column}{fault}")
    return (
        [f"passed over {spell_numbers('column', words, words)} of line {number}"] if words else []
    )


def _check_units(body: Lines, dialect: Dialect) -> None:
    """Refuse what would be dropped as a label, but is a reading or changes one's scale."""
    units: dict[int, str] = {}
    for number, line in body.items():
        for at, cell in enumerate(dialect.split(line)):
            if at in dialect.numeric or not (unit := _UNIT.fullmatch(cell)):
                continue
            follows_number = at - 1 in dialect.numeric
            changed = follows_number and units.setdefault(at, cell) != cell
            if (unit[1] and (at > 0 or "." in cell)) or (changed and cell[-1] == units[at][-1]):
                raise InputError(f"line {number}: '{cell}': give plain numbers, all in one unit")
