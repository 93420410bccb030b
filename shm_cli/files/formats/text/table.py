"""The numbers of a table, and where in the file each came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.overflow import is_overflow, spell_missing
from shm_cli.numerics.arrays import Array

FEW_COLUMNS = 4  # Up to here, a table's columns are lists of their own, such as time and voltage.
_LISTED = 8


@dataclass(frozen=True)
class Table:
    """A file's columns of numbers.

    Attributes:
        lines: Each row's line in the file, from 1.
        columns: Each column's place in the file, from 0.
        headings: One for each column, or None if the file has no header.
        unfilled: The headings of the columns at the end that have no values.
        first_apart: Whether the first row is in whole numbers, over a column that has none.
        notes: What was passed over or assumed.
    """

    values: Array
    lines: Array
    columns: Sequence[int]
    headings: Sequence[str | None]
    unfilled: Sequence[str] = ()
    first_apart: bool = False
    notes: tuple[str, ...] = ()

    @property
    def array(self) -> Array:
        """The values, as a vector if they are one row or one column."""
        return self.values.ravel() if 1 in self.values.shape else self.values

    def lines_with(self, marked: Array) -> list[int]:
        """The lines of the rows that have a marked value."""
        return list(self.lines[marked.any(axis=1)].tolist())

    def noting(self, *notes: str) -> "Table":
        """The same table with more notes."""
        return replace(self, notes=(*self.notes, *notes))

    def without_rows(self, rows: Sequence[int]) -> "Table":
        """The table less these rows, counted from 0."""
        values, lines = np.delete(self.values, rows, axis=0), np.delete(self.lines, rows)
        return replace(self, values=values, lines=lines)

    def without_columns(self, places: Sequence[int]) -> "Table":
        """The table less these of its columns, counted from 0."""
        kept = [at for at in range(len(self.columns)) if at not in places]
        return replace(
            self,
            values=np.delete(self.values, places, axis=1),
            columns=[self.columns[at] for at in kept],
            headings=[self.headings[at] for at in kept],
        )

    def with_missing(self, lines: Sequence[int]) -> "Table":
        """The table with a row of NaN for each of these lines, in their places."""
        places = np.searchsorted(self.lines, lines)
        values = np.insert(self.values, places, np.nan, axis=0)
        return replace(self, values=values, lines=np.insert(self.lines, places, lines))

    def without_overflow(self) -> "Table":
        """The table with NaN for each code for overflow."""
        codes = is_overflow(self.values)
        if not codes.any():
            return self
        where = spell_numbers("line", self.lines_with(codes))
        note = f"{spell_missing(codes)} on {where}"
        return replace(self, values=np.where(codes, np.nan, self.values)).noting(note)


def find_column(wanted: str, headers: Sequence[Sequence[str]], numeric: Sequence[int]) -> int:
    """The place of the column that has this number from 1, this heading, or else this letter."""
    if wanted.isdecimal() and int(wanted) - 1 in numeric:
        return int(wanted) - 1
    named = {
        at
        for at in numeric
        for header in headers
        for heading in (header[at], re.split(r"[(\[/]", header[at])[0])  # The unit is optional.
        if heading.strip().casefold() == wanted.strip().casefold()
    }
    if not named and re.fullmatch("[A-Z]", wanted):
        named = {ord(wanted) - ord("A")} & set(numeric)
    if len(named) == 1:
        return named.pop()
    choices = [f"{at + 1} ({headers[0][at]})" if headers else f"{at + 1}" for at in numeric]
    listed = ", ".join(choices[:_LISTED]) + (", ..." if len(choices) > _LISTED else "")
    raise InputError(f"--column {wanted} does not pick one of the columns of numbers: {listed}")


def spell_numbers(noun: str, numbers: Iterable[int], texts: dict[int, str] | None = None) -> str:
    """As in "lines 1-3, 7 ('volts')". A number that stands alone gets its text."""
    numbers = sorted(numbers)
    runs = [
        [number for _, number in run]
        for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    ]
    parts = []
    for run in runs[:_LISTED]:
        text = " ".join((texts or {}).get(run[0], "").split())[:40]
        alone = f"{run[0]} ('{text}')" if text else str(run[0])
        parts.append(f"{run[0]}-{run[-1]}" if len(run) > 1 else alone)
    rest = f" and {sum(map(len, runs[_LISTED:]))} more" if len(runs) > _LISTED else ""
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(parts)}{rest}"
