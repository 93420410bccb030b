"""Cells without a value, as pandas, R and spreadsheets write NaN. Each keeps its place."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import takewhile

from shm_cli.files.formats.text.dialect import BLANKS, SUMMARY, Dialect, is_number, sample
from shm_cli.files.formats.text.lines import Lines
from shm_cli.files.formats.text.table import FEW_COLUMNS

_GAP = re.compile(r"|#?n/?a|<na>|null|#nv|#div/0!|#[a-z]+[!?]", re.IGNORECASE)
_COLUMNS_FOR_A_DEAD_ONE = 8  # Empty columns that come more often are spacers.


def widened(dialect: Dialect, lines: list[str], sheet: bool) -> Dialect:
    """A wide table's dialect with every column that has a number, and a few empty ones between.

    `detect` goes by the commonest kind of row, which may have gaps of its own.
    """
    if dialect.width <= FEW_COLUMNS or not any(map(_hint(dialect).search, sample(lines))):
        return dialect
    numeric, model = set(dialect.numeric), _model(lines, dialect)
    labels = {at for at, cell in enumerate(model) if _is_word(cell)}
    for line in lines:
        cells = dialect.split(line, trim=False)
        if len(cells) != len(model) and not sheet:
            continue
        new = {at for at, cell in enumerate(cells) if at not in numeric and is_number(cell)}
        if new and all(at in labels or not _is_word(cell) for at, cell in enumerate(cells)):
            numeric |= new - labels
    if len(numeric) <= FEW_COLUMNS:
        return dialect
    dead = set(range(min(numeric), max(numeric))) - numeric - labels
    if _COLUMNS_FOR_A_DEAD_ONE * len(dead) <= len(numeric):
        numeric |= dead
    usual = Counter(dialect.marks.values()).most_common(1)[0][0]
    return replace(
        dialect,
        width=max(dialect.width, max(numeric) + 1),
        numeric=tuple(sorted(numeric)),
        marks=dict.fromkeys(numeric, usual) | dialect.marks,
    )


def filled(lines: Lines, dialect: Dialect, sheet: bool) -> Lines:
    """The rows that have gaps, with NaN written in. Only in a `sheet` may a row end early."""
    found: Lines = {}
    hint, previous = _hint(dialect), 0
    model = _model(lines.values(), dialect)
    for number, line in lines.items():
        above, previous = previous, number
        if not hint.search(line):
            continue
        cells = dialect.split(line, trim=False)
        if sheet:
            cells += [""] * (dialect.width - len(cells))
        if not _is_gapped_row(cells, model, dialect):
            continue
        # On top, a few numbers with nothing after them may be the table's size.
        headed = above in found or dialect.has_width(dialect.split(lines.get(above, "")))
        start = dialect.split(line)
        if headed or not (0 < len(start) <= FEW_COLUMNS and all(map(is_number, start))):
            for at in dialect.numeric:
                cells[at] = "NaN" if _GAP.fullmatch(cells[at]) else cells[at]
            found[number] = dialect.join(cells)
    # In one column, "" also spaces a title from the heading.
    others = (number for number in lines if number not in found)
    words = takewhile(lambda number: not dialect.is_row(dialect.split(lines[number])), others)
    heading = max(words, default=0)
    return {at: row for at, row in found.items() if at > heading or lines[at] != '""'}


def _model(lines: Iterable[str], dialect: Dialect) -> list[str]:
    """The first row without gaps, if there is one."""
    rows = (line for line in lines if dialect.is_row(dialect.split(line)))
    return next((dialect.split(line, trim=False) for line in rows), [])


def _is_word(cell: str) -> bool:
    return not (_GAP.fullmatch(cell) or is_number(cell))


def _hint(dialect: Dialect) -> re.Pattern[str]:
    """Finds every line with a gap, and far sooner than by splitting it."""
    if dialect.delimiter == BLANKS:
        return re.compile(r'[nN#"]')
    delimiter = re.escape(dialect.delimiter)
    return re.compile(rf'[nN#"]|^ *{delimiter}|{delimiter} *(?:{delimiter}|$)')


def _is_gapped_row(cells: list[str], model: list[str], dialect: Dialect) -> bool:
    """Whether the cells have numbers and gaps where a row has numbers, and a row's labels."""
    if len(cells) <= dialect.numeric[-1] or SUMMARY.match(cells[0]):
        return False
    values = [cells[at] for at in dialect.numeric if not _GAP.fullmatch(cells[at])]
    if len(values) == len(dialect.numeric) or not all(map(is_number, values)):
        return False
    if any(cells) and not (cells[0] or any(cells[at] for at in dialect.numeric)):
        return False  # A title or a remark off to one side.
    if 0 in dialect.numeric or not model:
        return True
    # A remark or a setting must not pass for a labelled row.
    label, usual = (re.sub(r"\d+", "0", row[0]) for row in (cells, model))
    return label == usual
