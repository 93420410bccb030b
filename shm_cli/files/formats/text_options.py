"""What the user can say about a text file that does not say it itself."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class TextOptions:
    """The options `--column`, `--decimal` and `--skip-rows`.

    Attributes:
        column: The one column to read, by its heading or by its number from 1.
        decimal: The decimal mark.
        skip_rows: How many lines to ignore at the top.
    """

    column: str | int | None = None
    decimal: Literal["point", "comma"] | None = None
    skip_rows: int = 0
