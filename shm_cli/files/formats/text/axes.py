"""Which of a table's numbers are the data, and which only count or time them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shm_cli.files.formats.text.dialect import is_number
from shm_cli.files.formats.text.table import FEW_COLUMNS, Table, spell_numbers
from shm_cli.numerics.arrays import Array

_AXIS_HEADING = re.compile(
    r"(|#|[int]|n[or]\.?|id|idx|index|sample|pattern|frame|step|unnamed: 0|zeit|temps|tiempo"
    r"|time|timestamp|seconds?|row)([ _(\[/].*)?",
    re.IGNORECASE,
)
_DIRECTION = re.compile(r"(?:[fk]|freq(?:uency)?)?[ _]?([xy])(?: ?[(\[].*)?", re.IGNORECASE)
_PANDAS_INDEX = ("", "Unnamed: 0")


def without_axes(table: Table) -> Table:
    """Readings or a matrix, without an index or a time."""
    rows, columns = table.values.shape
    if rows <= FEW_COLUMNS < columns and not any(table.headings):  # The data runs along the rows.
        return _drop_rows(table, _axes(table.values.T, [None] * rows), "an index or a time")
    table = _without_column_numbers(table)
    return _drop_columns(table, _axes(table.values, table.headings), "an index or a time")


def without_numbering(table: Table) -> Table:
    """A picture, without the numbers of its rows and columns. A wider ramp is part of it."""
    table = _without_column_numbers(table)
    if len(table.values) > 1 and _is_scale(table.values[0, 1:], table.values[1, 1:]):
        table = _drop_rows(table, [0], "the columns' numbers")
    values = table.values
    if values.shape[1] > 1 and (
        _is_named_axis(values[:, 0], table.headings[0])
        or _is_corner(table.headings)
        or _is_scale(values[:, 0], values[:, 1])
        or (len(values) > FEW_COLUMNS and _counts(values[:, 0]) and not _is_even(values[:, 1]))
    ):
        return _drop_columns(table, [0], "the rows' numbers")
    return table


def rows_first(table: Table) -> Table:
    """Frequencies as (fy, fx), if their headings have them the other way round."""
    named = [_DIRECTION.fullmatch(heading or "") for heading in table.headings]
    if [each and each[1].lower() for each in named] != ["x", "y"]:
        return table
    swapped = replace(
        table,
        values=table.values[:, ::-1],
        columns=table.columns[::-1],
        headings=table.headings[::-1],
    )
    return swapped.noting("took the second column for fy, as the headings say")


def is_only_an_axis(table: Table) -> bool:
    """Whether the table's one column is an index or a time by its own heading."""
    return len(table.headings) == 1 and _is_named_axis(table.values[:, 0], table.headings[0])


def _without_column_numbers(table: Table) -> Table:
    values = table.values
    if len(values) < 2 or values.shape[1] <= FEW_COLUMNS or any(table.headings):
        return table
    # The first cell may be a corner, above the rows' numbers.
    start = int(_counts(values[1:, 0]))
    if _counts(values[0, start:]) and (table.first_apart or not is_axis(values[1, start:])):
        return _drop_rows(table, [0], "the columns' numbers")
    return table


def _drop_rows(table: Table, rows: list[int], role: str) -> Table:
    if not rows:
        return table
    where = spell_numbers("line", table.lines[rows].tolist())
    return table.without_rows(rows).noting(f"passed over {where} as {role}")


def _drop_columns(table: Table, places: list[int], role: str) -> Table:
    if not places:
        return table
    headings = {table.columns[at] + 1: table.headings[at] or "" for at in places}
    where = spell_numbers("column", headings, headings)
    return table.without_columns(places).noting(f"passed over {where} as {role}")


def _axes(values: Array, headings: Sequence[str | None]) -> list[int]:
    count = values.shape[1]
    # In a wide table only the first columns can be an index or a time.
    suspects = range(count if count <= FEW_COLUMNS else 2)
    named = [at for at in suspects if _is_named_axis(values[:, at], headings[at])]
    axes = [at for at in suspects if at in named or is_axis(values[:, at])]
    if count > FEW_COLUMNS:
        return named if is_axis(values[:, -1]) or 0 not in axes else axes
    if len(axes) == count:  # The data rises as well.
        return named if 0 < len(named) < count else [0] * (count == 2)
    return axes


def _is_corner(headings: Sequence[str | None]) -> bool:
    """Whether all headings but the first are numbers."""
    first, *others = (is_number(heading or "") for heading in headings)
    return all(others) and not first


def _is_named_axis(column: Array, heading: str | None) -> bool:
    column = column[~np.isnan(column)]
    if heading is None or not _AXIS_HEADING.fullmatch(heading) or not len(column):
        return False
    if (np.diff(column) >= 0).all():
        return bool(column[-1] > column[0]) or len(column) == 1
    # A frame that was sorted or filtered keeps its index, and so do frames that were joined.
    whole = bool((column == np.rint(column)).all()) and column.min() >= 0
    joined = bool(((np.diff(column) == 1) | (column[1:] == 0)).all()) and column.max() > 1
    return heading in _PANDAS_INDEX and whole and (joined or len(np.unique(column)) == len(column))


def is_axis(column: Array) -> bool:
    """Whether it rises in even steps, or for longer than readings do by chance (1 in 8!)."""
    if len(column) < 3 or not (column[1:] > column[:-1]).all():
        return False
    return len(column) >= 8 or _is_even(column)


def _is_scale(edge: Array, next_to_it: Array) -> bool:
    """Whether a picture's edge runs in nearly even steps, as wavelengths do, and its pixels not."""
    steps = np.diff(edge) * np.sign(edge[-1] - edge[0]) if len(edge) >= 8 else np.zeros(1)
    inner = np.diff(next_to_it)
    return bool(0 < steps.max() < 2 * steps.min() and inner.min() < 0 < inner.max())


def _is_even(column: Array) -> bool:
    steps = np.diff(column)
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0))


def _counts(values: Array) -> bool:
    """Whether they are whole numbers in a row, up or down."""
    steps = np.diff(values)
    return len(values) > 1 and values[0] % 1 == 0 and any((steps == by).all() for by in (1, -1))
