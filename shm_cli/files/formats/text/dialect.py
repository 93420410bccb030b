"""Which delimiter and which decimal mark a table of numbers uses, judged from a sample of lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from shm_cli.core.errors import InputError
from shm_cli.files import overflow

BLANKS = " "  # As a delimiter: any run of spaces and tabs.
SUMMARY = re.compile(r"(grand )?(total|summe|sum|mean|average)\b", re.IGNORECASE)
_DELIMITERS = ("\t", ";", "|", ",", BLANKS)  # In the order that settles a tie.
_SAMPLE_CHARACTERS = 50_000
_HEAD_LINES = 50
_SETTLE = "say which with --decimal point or --decimal comma"


def _number_pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+"
    digits = rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{digits}|nan|inf|infinity|{overflow.WORDS})", re.IGNORECASE)


_NUMBER = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_OVERFLOW = re.compile(rf"[-+]?(?:{overflow.WORDS})", re.IGNORECASE)
_PANDAS_HEADER = re.compile(r'(?:"")?([,;\t])"?0"?(?:\1"?\d+"?)*\s*')
_TO_PYTHON = {
    "point": str.maketrans("dD", "ee", ", "),
    "comma": str.maketrans("dD,", "ee.", ". "),
}


class UnclearMark(InputError):
    """The decimal mark cannot be told, as `cell` shows."""

    def __init__(self, message: str, cell: str) -> None:
        super().__init__(message)
        self.cell = cell


@dataclass(frozen=True)
class Dialect:
    """How a file's rows of data look.

    Attributes:
        width: How many cells a row has.
        numeric: Which of them hold numbers. The others are labels, dates or remarks.
        marks: Each of those columns' decimal mark, "point" or "comma". The other mark may group
            thousands.
    """

    delimiter: str
    width: int
    numeric: tuple[int, ...]
    marks: dict[int, str]

    def split(self, line: str, trim: bool = True) -> list[str]:
        """A line's cells. `trim` drops the empty ones at the end."""
        return _split(line, self.delimiter, trim)

    def join(self, cells: list[str]) -> str:
        """The line that has these cells."""
        return self.delimiter.join(f'"{c}"' if self.delimiter in c else c for c in cells)

    def is_row(self, cells: list[str]) -> bool:
        """Whether the cells have numbers where the table has them."""
        return self.has_width(cells) and all(is_number(cells[at]) for at in self.numeric)

    def has_width(self, cells: list[str]) -> bool:
        """Whether there are as many cells as in a row, but for remarks at the end."""
        if len(cells) == self.width:
            return True
        end = self.numeric[-1] + 1
        if self.delimiter == BLANKS or len(cells) < end:
            return False
        # A remark may have a number of its own, as "mean, 4.4" has beside a sheet's first rows.
        return not is_number(next(filter(None, cells[end:]), ""))

    def number(self, cells: list[str], at: int) -> float:
        """The value of one of a row's cells. Raises ValueError if it has none."""
        cell, mark = cells[at], self.marks[at]
        if mark == "point" and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        if _OVERFLOW.fullmatch(cell):
            return overflow.CODE
        if not _NUMBER[mark].fullmatch(cell):
            raise ValueError(cell)
        return float(cell.translate(_TO_PYTHON[mark]))


def _split(line: str, delimiter: str, trim: bool = True) -> list[str]:
    """Cells without quotes or padding."""
    if '"' in line or "'" in line:
        line = line.strip().replace("\t", " ") if delimiter == BLANKS else line
        quoted = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        cells = [cell.strip().removeprefix('="').strip("'\"") for cell in quoted]
    elif delimiter == BLANKS:
        return line.split()
    else:
        cells = [cell.strip() for cell in line.split(delimiter)]
    while trim and cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def _is_missing(cell: str) -> bool:
    return not any(map(str.isdigit, cell)) or bool(_OVERFLOW.fullmatch(cell))


def detect(lines: list[str], decimal: str | None, delimiter: str | None = None) -> Dialect:
    """The dialect under which most of the digits in `lines` fall into like rows of numbers."""
    lines = sample(lines)
    if header := next(filter(None, map(_PANDAS_HEADER.fullmatch, lines[:_HEAD_LINES])), None):
        # It would pass for a number with a decimal comma, and so would the rows below it.
        below = lines[lines.index(header[0]) + 1 :]
        if below and below[0].strip('" ')[:1].isdigit():
            lines, delimiter = below, delimiter or header[1]
    delimiters = (delimiter,) if delimiter else _DELIMITERS
    readings = {each: _Reading.of(lines, each) for each in delimiters}
    best = max(readings.values(), key=lambda reading: reading.digits)
    if not best.rows:
        raise InputError("holds no rows of numbers")
    blanks, commas = readings.get(BLANKS), readings.get(",")
    tied = blanks and best.delimiter in (",", BLANKS) and blanks.digits == best.digits
    if blanks and commas and tied and blanks.has_one_comma():
        single = decimal == "comma" if decimal else _is_one_column(blanks, lines)
        best = blanks if single or len(commas.rows) < len(blanks.rows) else commas
    marks = dict.fromkeys(best.numeric, decimal) if decimal else _decimal_marks(best)
    return Dialect(best.delimiter, len(best.rows[0]), best.numeric, marks)


def sample(lines: list[str]) -> list[str]:
    """The first lines, which hold the header, and others from all over the file."""
    length = sum(map(len, lines))
    if length <= _SAMPLE_CHARACTERS:
        return lines
    count = max(3, len(lines) * _SAMPLE_CHARACTERS // length)
    head = min(count, _HEAD_LINES)
    return lines[:head] + lines[head :: max(1, len(lines) // count)]


@dataclass(frozen=True)
class _Reading:
    """The commonest kind of row under one delimiter, and how many digits its numbers have."""

    delimiter: str
    rows: list[list[str]]
    numeric: tuple[int, ...]
    digits: int

    @classmethod
    def of(cls, lines: list[str], delimiter: str) -> "_Reading":
        rows: dict[tuple[int, tuple[int, ...]], list[list[str]]] = {}
        digits: Counter[tuple[int, tuple[int, ...]]] = Counter()
        for line in lines:
            if delimiter != BLANKS and delimiter not in line:
                continue
            cells = _split(line, delimiter)
            numeric = tuple(
                at
                for at, cell in enumerate(cells)
                if is_number(cell) and not (delimiter == "," and " " in cell)
            )
            if numeric:
                kind = len(cells), numeric
                rows.setdefault(kind, []).append(cells)
                digits[kind] += sum(map(str.isalnum, "".join(cells[at] for at in numeric)))
        if not rows:
            return cls(delimiter, [], (), 0)
        # A row of nothing but numbers outweighs settings such as "Gain 1000" in a short file.
        kind = max(rows, key=lambda kind: digits[kind] * (4 if kind[0] == len(kind[1]) else 1))
        return cls(delimiter, rows[kind], kind[1], digits[kind])

    def column(self, at: int) -> list[str]:
        return [row[at] for row in self.rows]

    def has_one_comma(self) -> bool:
        """Whether the rows' only numbers are like "12,5", which may be two whole ones."""
        cells = self.column(self.numeric[0]) if len(self.numeric) == 1 else []
        cells = [cell for cell in cells if not _is_missing(cell)]
        return any("," in cell for cell in cells) and all(
            re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", cell) for cell in cells
        )


def _is_one_column(reading: _Reading, lines: list[str]) -> bool:
    """Whether cells like "12,5" are one number each, by the first sign that tells."""
    cells = reading.column(reading.numeric[0])
    pairs = [cell.split(",") for cell in cells if "," in cell]
    example = ",".join(pairs[0])
    if any(f'"{example}"' in line for line in lines):
        return True
    left = [int(whole) for whole, _ in pairs]
    if len(left) >= 8 and all(before < after for before, after in pairwise(left[1:])):
        return False  # An index or a clock.
    if any(whole == "-0" or re.match(r"0\d|\d+[eE]", rest) for whole, rest in pairs):
        return True  # No whole number is written so.
    first = next(at for at, line in enumerate(lines) if _split(line, BLANKS) == reading.rows[0])
    header = lines[first - 1].strip() if first else ""
    if re.fullmatch(r"[^,]*,[^,\s][^,]*", header):
        return False  # Two headings.
    if re.fullmatch(r"[^,\s]+( ?[(\[].*)?", header) or len(pairs) < len(cells):
        return True  # One heading, or rows without a comma.
    raise UnclearMark(f"'{example}' could be one number or two columns; {_SETTLE}", example)


def _decimal_marks(reading: _Reading) -> dict[int, str]:
    """Each column's mark: the one that it proves, or else the one that the others suggest."""
    proven = {at: _proven_mark(reading.column(at)) for at in reading.numeric}
    seen = set(filter(None, proven.values()))
    if len(seen) == 1:
        return dict.fromkeys(proven, seen.pop())
    return {
        at: mark or _customary_mark(reading.column(at), reading.delimiter)
        for at, mark in proven.items()
    }


def _proven_mark(cells: list[str]) -> str | None:
    """The mark without which some cell would be no number."""
    proofs: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            proofs.setdefault(marks[0], cell)
    if len(proofs) == 2:
        message = f"'{proofs['point']}' has a decimal point but '{proofs['comma']}' a decimal comma"
        raise UnclearMark(message, list(proofs.values())[1])
    return next(iter(proofs), None)


def _customary_mark(cells: list[str], delimiter: str) -> str:
    """The mark of cells like 1.234 or 1,234, where custom leaves little doubt."""
    marked = [cell for cell in cells if ("," in cell or "." in cell) and not _is_missing(cell)]
    grouped = any(re.fullmatch(r"-?\d{3}", cell) for cell in cells)  # As in 987 beside 1.234.
    if not marked or (all("." in cell for cell in marked) and (delimiter == "," or not grouped)):
        return "point"
    if all("," in cell for cell in marked) and delimiter == ";" and not grouped:
        return "comma"
    message = f"the mark in '{marked[0]}' could be decimal or group thousands; {_SETTLE}"
    raise UnclearMark(message, marked[0])
