"""What the user can say about a text file that does not say it itself."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class TextOptions:
    """`--column`, `--decimal`, `--skip-rows` and `--heading`, and what the patterns tell.

    Attributes:
        column: The one column to read, by its heading or by its number from 1.
        decimal: The decimal mark.
        skip_rows: How many lines to ignore at the top.
        heading: Whether a first line that could be a heading or a reading is a heading.
        counts: The numbers of rows that would give each pattern one reading.
    """

    column: str | int | None = None
    decimal: Literal["point", "comma"] | None = None
    skip_rows: int = 0
    heading: bool | None = None
    counts: Container[int] = ()
