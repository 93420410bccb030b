"""Lines that may or may not stand for a reading. One too many or too few shifts all later ones.

Each doubt has a likelier answer. The number of patterns overrules it, and a note says which was
taken.
"""

import re
from collections.abc import Callable, Container
from dataclasses import dataclass
from itertools import product

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.formats.text.dialect import Dialect
from shm_cli.files.formats.text.lines import Lines, empty_lines
from shm_cli.files.formats.text.table import FEW_COLUMNS, Table, spell_numbers
from shm_cli.files.formats.text_options import TextOptions

_WHOLE = re.compile(r"[-+]?\d+")
_FAILURE = re.compile(
    r"err(or)?|fail(ed|ure)?|time ?out|invalid|none|missing|no data|sat(urated)?|<?null>?|\?+",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-*]+")  # It may underline a heading, or stand for a reading.
_SAMPLE_CELLS = 2000


@dataclass(frozen=True)
class _Doubt:
    """Some lines that are readings, or else are not.

    Attributes:
        likely: Whether they are readings, if nothing else tells.
        if_readings: The option that makes them readings, or how to.
        if_not: The same for passing them over.
        open: Whether the number of patterns may overrule `likely`.
    """

    lines: list[int]
    likely: bool
    if_readings: str
    if_not: str
    open: bool = True


def is_failure(line: str) -> bool:
    """Whether a line is a word that programs write for a reading that failed."""
    return bool(_FAILURE.fullmatch(line.strip(' \t,;"')))


def sample_size(dialect: Dialect) -> int:
    """How many rows show how a table's numbers are spelled."""
    return max(8, _SAMPLE_CELLS // dialect.width)


def spelled_apart(first: list[str], others: list[list[str]], columns: tuple[int, ...]) -> bool:
    """Whether a row is in whole numbers, where some column has no others."""

    def has_none(at: int) -> bool:
        cells = [row[at] for row in others if at < len(row) and any(map(str.isdigit, row[at]))]
        return len(cells) > 2 and not any(map(_WHOLE.fullmatch, cells))

    whole = all(at < len(first) and _WHOLE.fullmatch(first[at]) for at in columns)
    return whole and any(map(has_none, columns))


def settle(
    table: Table, lines: Lines, comments: Lines, dialect: Dialect, what: str, options: TextOptions
) -> Table:
    """The table with each doubtful line in or out, and a note of all that were passed over."""

    def cells(row: int) -> list[str]:
        return dialect.split(lines[int(table.lines[row])])

    found = (
        _number_on_top(table, lines, cells, dialect, what, options)
        or _word_on_top(table, lines, dialect, options),
        _count_below(table, cells, dialect) or _word_below(table, lines, dialect),
        _blanks(table, lines, comments, dialect),
    )
    doubts = [doubt for doubt in found if doubt is not None]
    rows = set(table.lines.tolist())
    answers, counted = _answers(doubts, rows, options.counts)
    notes, explained = [], set()
    for doubt, is_reading in zip(doubts, answers, strict=True):
        numbers = doubt.lines[0] in rows
        explained.update(doubt.lines)
        if numbers and not is_reading:
            table = table.without_rows(np.searchsorted(table.lines, doubt.lines).tolist())
        elif is_reading and not numbers:
            table = table.with_missing(doubt.lines)
        # The first index is nearly always 0, and the number of readings checks the indices.
        if numbers and is_reading and doubt.likely and (counted or what == "indices"):
            continue
        where = spell_numbers(
            "line" if doubt.lines[0] in lines else "empty line", doubt.lines, lines
        )
        kind = "a value" if numbers else "missing"
        note = f"took {where} as {kind}" if is_reading else f"passed over {where}"
        if counted and is_reading != doubt.likely:
            note += ", which leaves one reading for each pattern"
        elif what == "readings" and not counted:
            note += f"; if that is wrong, {doubt.if_not if is_reading else doubt.if_readings}"
        notes.append(note)
    if others := (lines.keys() | comments.keys()) - rows - explained:
        notes.insert(0, f"passed over {spell_numbers('line', others, comments | lines)}")
    return table.noting(*notes)


def _answers(
    doubts: list[_Doubt], rows: set[int], counts: Container[int]
) -> tuple[tuple[bool, ...], bool]:
    """Whether each doubt's lines are readings, and whether the number of patterns says so."""
    sure = len(rows.difference(*(doubt.lines for doubt in doubts)))
    likely = tuple(doubt.likely for doubt in doubts)
    choices = [(doubt.likely, not doubt.likely)[: 1 + doubt.open] for doubt in doubts]
    fitting = [
        answers
        for answers in product(*choices)
        if sure + sum(len(d.lines) * yes for d, yes in zip(doubts, answers, strict=True)) in counts
    ]
    if len(fitting) > 1 and likely not in fitting:
        open_ones = [doubt for doubt in doubts if doubt.open]
        where = spell_numbers("line", [line for doubt in open_ones for line in doubt.lines])
        first = open_ones[0]
        raise InputError(
            f"the number of patterns does not tell which of {where} are readings; "
            f"if line {first.lines[0]} is one, {first.if_readings}, and if not, {first.if_not}"
        )
    return (fitting[0], True) if len(fitting) == 1 else (likely, False)


def _number_on_top(
    table: Table,
    lines: Lines,
    cells: Callable[[int], list[str]],
    dialect: Dialect,
    what: str,
    options: TextOptions,
) -> _Doubt | None:
    """A first row such as pandas' heading `0` or `0,1`, a wavelength, or the number of rows."""
    count, width = len(table.values), len(dialect.numeric)
    if count < 3 or width > FEW_COLUMNS or options.heading is False:
        return None
    line, first, second = int(table.lines[0]), cells(0), cells(1)
    fixes = _no_heading(line), f"give --skip-rows {line}"
    # A comment or a title may have a heading's width by chance, so it settles nothing.
    headed = any(table.headings) and line - 1 in lines
    numbered = first == [str(at) for at in range(dialect.width)]
    if headed and not (numbered and (table.first_apart or (width > 1 and second[0] == "0"))):
        return None
    if headed and width == 1:
        if options.heading or _may_be_failure(lines[line - 1]):
            return None
        return _Doubt([line], True, *fixes)
    if width > 1 and numbered:
        index_goes_on = second[0] == "1"
        heading = table.first_apart or (count > 2 * FEW_COLUMNS and not index_goes_on)
    elif width == 1 and (numbered or (first == [str(count - 1)] and what != "indices")):
        heading = table.first_apart or (what == "indices" and _only_the_first_recurs(table))
    elif width == 1 and (table.first_apart or (first == ["0.0"] and what == "readings")):
        heading = False
    else:
        return None
    skipped_to_here = line == options.skip_rows + 1 > 1
    likely = (not heading or skipped_to_here) and not options.heading
    return _Doubt([line], likely, *fixes, open=options.heading is None)


def _only_the_first_recurs(table: Table) -> bool:
    rest = table.values[1:]
    return bool(table.values[0, 0] in rest) and len(np.unique(rest)) == len(rest)


def _word_on_top(
    table: Table, lines: Lines, dialect: Dialect, options: TextOptions
) -> _Doubt | None:
    """A word right above one column, which may be what a failed reading left.

    A reading that is lost anywhere else would give the same count, so that does not decide.
    """
    line = int(table.lines[0]) - 1
    if line not in lines or len(dialect.numeric) > 1 or len(lines[line].split()) > 2:
        return None
    likely = is_failure(lines[line]) if options.heading is None else not options.heading
    fixes = _no_heading(line), f"give --skip-rows {line}"
    return _Doubt(
        [line], likely, *fixes, open=_may_be_failure(lines[line]) and options.heading is None
    )


def _word_below(table: Table, lines: Lines, dialect: Dialect) -> _Doubt | None:
    """A last reading that failed. The others keep their places without it."""
    line = int(table.lines[-1]) + 1
    if len(dialect.numeric) > 1 or not _may_be_failure(lines.get(line, "")):
        return None
    return _Doubt([line], False, "write NaN there", "delete it")


def _may_be_failure(line: str) -> bool:
    return is_failure(line) or bool(_RULE.fullmatch(line.strip()))


def _count_below(
    table: Table, cells: Callable[[int], list[str]], dialect: Dialect
) -> _Doubt | None:
    """A last row that is the number of the others, or of them less a heading."""
    count = len(table.values)
    if dialect.width > 1 or count < 5 or cells(-1) not in ([str(count - 1)], [str(count - 2)]):
        return None
    others = [cells(row) for row in range(1, min(count - 1, sample_size(dialect)))]
    if not spelled_apart(cells(-1), others, dialect.numeric):
        return None
    return _Doubt([int(table.lines[-1])], False, "write it with a decimal mark", "delete it")


def _blanks(table: Table, lines: Lines, comments: Lines, dialect: Dialect) -> _Doubt | None:
    """Empty lines inside a table, as a spreadsheet saves its empty cells."""
    if np.diff(table.lines).min(initial=2) > 1:  # All are spaced.
        return None
    start = int(table.lines[0])
    heading = max((at for at in lines if at < start), default=None)
    # Under a heading of one word, the first reading may be the empty one.
    if heading == start - 2 and len(dialect.numeric) == 1 and len(lines[heading].split()) == 1:
        start = heading
    empty = empty_lines(start, int(table.lines[-1]), lines, comments)
    fixes = "write NaN there", "delete them"
    return _Doubt(empty, False, *fixes, open=len(table.columns) == 1) if empty else None


def _no_heading(line: int) -> str:
    return f"give {f'--skip-rows {line - 1} ' * (line > 1)}--no-heading"
