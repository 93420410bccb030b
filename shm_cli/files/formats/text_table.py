"""Finding the table of numbers in a text file, between its titles, comments and footers.

Lines of words may stand above and below the table. One inside it, or one that looks like a
damaged row, is an error: skipping it would pair every later reading with the wrong pattern.
"""

import re
from array import array
from dataclasses import dataclass

import numpy as np

from shm_cli.errors import InputError
from shm_cli.files.formats.text_dialect import BLANKS, Dialect, detect, is_number, split
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.numerics.arrays import Array

_SAMPLE_CHARACTERS = 50_000
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|DIV/0|[A-Z]+[!?])|%|//|!|;+ ?[^\W\d][^;]*$)+")
_REMARK = re.compile(r"\s(#|%|//)\s.*|\s#[^\W\d][a-z].*")
_BLANK = re.compile(r"[\s,;|\"]*")
_SUMMARY = re.compile(r"(grand )?(total|summe|sum|mean|average)\b", re.IGNORECASE)
_DAMAGED = re.compile(r"[-+]?\d*[.,]\d+[^\d\s:]\S{0,2}|[-+]?\d+[^\d\s:]?|#.*|n/?a|null", re.I)
_WITH_UNIT = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)? ?([pnuµμmk]?[VAW]|%|counts)", re.IGNORECASE)
_UNIT = re.compile(r"[pnuµμmk]?[VAW]")


@dataclass(frozen=True)
class Table:
    """A file's numbers, and each column's heading ("" if blank, None if there is no header)."""

    values: Array
    headings: list[str | None]


def parse(text: str, options: TextOptions) -> Table:
    """The columns that hold numbers, or the one that `options` picks."""
    lines, comments = _lines(text, options.skip_rows)
    dialect = detect(_sample(list(lines.values())), options.decimal)
    _check_units(lines, dialect)
    start = _first_row(lines, dialect)
    above = sorted(item for item in (comments | _before(lines, start)).items() if item[0] < start)
    headers = _headers([line for _, line in above], dialect)
    columns = dialect.numeric
    if options.column is not None:
        columns = (_find_column(str(options.column), headers, dialect),)
    values = _body(lines, start, dialect, columns, repeated={line for _, line in above})
    headings = [headers[0][at] if headers else None for at in columns]
    return Table(np.array(values).reshape(-1, len(columns)), headings)


def _lines(text: str, skip_rows: int) -> tuple[dict[int, str], dict[int, str]]:
    """The lines with content and the comments, each by its number in the file."""
    if not text.isascii() or "'" in text:
        text = re.sub(r"(?<=\d)[\xa0\u202f\u2009'’](?=\d{3}(?!\d))", "", text)  # Thousands.
        text = text.translate(str.maketrans("−–\xa0", "-- ", "\u200b"))
    if text.lstrip().startswith("[") and re.fullmatch(r"[-+\d\s.,;eE\[\]]*\]\s*", text):
        text = re.sub(r"\]\s*,\s*\[", "\n", text).replace("[", "").replace("]", "")  # A list.
    lines, comments = {}, {}
    for number, line in enumerate(text.split("\n")[skip_rows:], start=skip_rows + 1):
        if comment := _COMMENT.match(line):
            comments[number] = line[comment.end() :]
        elif line == '""' or not _BLANK.fullmatch(line):  # pandas writes a missing value as "".
            remark = "#" in line or "%" in line or "//" in line
            lines[number] = _REMARK.sub("", line) if remark and '"' not in line else line
    return lines, comments


def _sample(lines: list[str]) -> list[str]:
    """The first lines, which hold the header, and others from all over the file."""
    length = sum(map(len, lines))
    if length <= _SAMPLE_CHARACTERS:
        return lines
    count = max(3, len(lines) * _SAMPLE_CHARACTERS // length)
    head = min(count, 50)
    return lines[:head] + lines[head :: max(1, len(lines) // count)]


def _before(lines: dict[int, str], start: int) -> dict[int, str]:
    return {number: lines[number] for number in range(start) if number in lines}


def _is_row(cells: list[str], dialect: Dialect) -> bool:
    return _has_width(cells, dialect) and all(is_number(cells[at]) for at in dialect.numeric)


def _has_width(cells: list[str], dialect: Dialect) -> bool:
    """Whether the row is as long as the others, but for remarks at its end."""
    if len(cells) == dialect.width:
        return True
    end = dialect.numeric[-1] + 1
    return (
        dialect.delimiter != BLANKS and len(cells) >= end and not any(map(is_number, cells[end:]))
    )


def _first_row(lines: dict[int, str], dialect: Dialect) -> int:
    """The number of the line on which the data starts."""
    settings = None  # Where a run of lines like "Gain,5" began, which a header may yet follow.
    for number, line in lines.items():
        cells = split(line, dialect.delimiter)
        if not _is_row(cells, dialect):
            if _is_damaged_row(cells, dialect):
                raise InputError(
                    f"{_fault(number, cells, dialect, dialect.numeric)}; "
                    f"if it is a header, pass --skip-rows {number}"
                )
            if any(map(str.isdigit, line)) or number == next(reversed(lines)):
                continue
            settings = None if _rows_follow(lines, number, dialect) else settings
        elif re.fullmatch(r"\D+", cells[0]) and not is_number(cells[0]):
            settings = settings or number
        else:
            return settings or number
    assert settings is not None  # The dialect was found from such rows.
    return settings


def _rows_follow(lines: dict[int, str], number: int, dialect: Dialect) -> bool:
    later = (line for at, line in lines.items() if at > number)
    return any(_is_row(split(line, dialect.delimiter), dialect) for line in later)


def _is_damaged_row(cells: list[str], dialect: Dialect) -> bool:
    if all(map(is_number, cells)):
        return True
    if cells[0] == "":  # A missing index, unless this is the header that pandas writes.
        counted = cells[1:] == [str(at) for at in range(len(cells) - 1)]
        return not counted and all(map(is_number, cells[1:]))
    same_width = len(cells) == dialect.width
    return same_width and (is_number(cells[0]) or bool(_DAMAGED.fullmatch(cells[0])))


def _headers(above: list[str], dialect: Dialect) -> list[list[str]]:
    """The last two lines above the data that have a cell for each column: names, maybe units."""
    headers = []
    for line in above[-2:]:
        cells = split(line, dialect.delimiter)
        if dialect.delimiter == BLANKS and len(cells) > dialect.width:
            cells = re.split(r"\s{2,}|\t| (?![(\[])", line.strip())  # As in "Time (s) Signal (V)".
        if len(cells) >= dialect.width and (
            dialect.delimiter != BLANKS or len(cells) == dialect.width
        ):
            headers.append(cells)
    return headers


def _find_column(wanted: str, headers: list[list[str]], dialect: Dialect) -> int:
    by_name = [
        at
        for at in dialect.numeric
        for header in headers
        if wanted.strip().casefold() in (header[at].casefold(), _bare(header[at]))
    ]
    if wanted.isdecimal() and int(wanted) - 1 in dialect.numeric:
        return int(wanted) - 1
    if len(set(by_name)) == 1:
        return by_name[0]
    choices = [f"{at + 1} ({headers[0][at]})" if headers else f"{at + 1}" for at in dialect.numeric]
    listed = ", ".join(choices[:8]) + (", ..." if len(choices) > 8 else "")
    raise InputError(f"--column {wanted} does not pick one of the columns of numbers: {listed}")


def _bare(heading: str) -> str:
    """A heading without its unit."""
    return re.split(r"[(\[/]", heading)[0].strip().casefold()


def _body(
    lines: dict[int, str],
    start: int,
    dialect: Dialect,
    columns: tuple[int, ...],
    repeated: set[str],
) -> "array[float]":
    values = array("d")
    fault = None  # Of a line that is a footer, unless more data follows it.
    labelled = dialect.numeric[0] > 0
    picked = columns != dialect.numeric
    for number, line in lines.items():
        if number < start or line in repeated or (labelled and _SUMMARY.match(line.lstrip('" '))):
            continue
        cells = split(line, dialect.delimiter)
        try:
            row = [dialect.number(cells[at]) for at in columns]
            if not (_has_width(cells, dialect) or (picked and dialect.delimiter != BLANKS)):
                raise ValueError(line)
            if _SUMMARY.match(cells[0]):
                continue
        except (ValueError, IndexError):
            fault = fault or _fault(number, cells, dialect, columns)
            if _is_damaged_row(cells, dialect) or _is_row(cells, dialect):
                raise InputError(fault) from None
            continue
        if fault:
            raise InputError(fault)
        values.extend(row)
    return values


def _fault(number: int, cells: list[str], dialect: Dialect, columns: tuple[int, ...]) -> str:
    if _has_width(cells, dialect):
        for at in columns:
            try:
                dialect.number(cells[at])
            except ValueError:
                where = f"line {number}" + (f", column {at + 1}" if dialect.width > 1 else "")
                if not cells[at]:
                    return f"{where} is empty"
                mark = f" with a decimal {dialect.decimal} (see --decimal)"
                return f"{where}: '{cells[at][:40]}' is not a number{mark * is_number(cells[at])}"
    shown = dialect.delimiter.join(cells)[:40]
    return f"line {number} ('{shown}') has {len(cells)} cells, but the rows have {dialect.width}"


def _check_units(lines: dict[int, str], dialect: Dialect) -> None:
    """Refuse what would be dropped as a label, but is a reading or changes one's scale."""
    if len(dialect.numeric) == dialect.width:
        return
    units: dict[int, str] = {}
    for number, line in lines.items():
        cells = split(line, dialect.delimiter)
        if len(cells) != dialect.width or not _is_row(cells, dialect):
            continue
        for at, cell in enumerate(cells):
            changed = at - 1 in dialect.numeric and _UNIT.fullmatch(cell)
            if _WITH_UNIT.fullmatch(cell) or (changed and units.setdefault(at, cell) != cell):
                raise InputError(f"line {number}: '{cell}': give plain numbers, all in one unit")
