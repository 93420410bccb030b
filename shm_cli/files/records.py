"""JSON and CSV that any reader takes, whatever the numbers and the file names in them."""

import csv
import dataclasses
import io
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from shm_cli.core.errors import InputError
from shm_cli.files.atomic import write_text
from shm_cli.files.decoding import decode
from shm_cli.files.sources import Source, reading

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_json(path: str | Path, data: Any) -> None:
    """Write strict JSON, in which NaN and the infinities are null.

    It is all ASCII, so that it reads the same under any default encoding.
    """
    write_text(path, json.dumps(plain(data), indent=2, allow_nan=False) + "\n")


def read_json(path: str | Path) -> Any:
    """Read JSON, also after an editor has saved it in an encoding of its own."""
    with reading(path):
        try:
            return json.loads(decode(Path(path).read_bytes()))
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}") from error


def write_csv(
    path: str | Path, rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None
) -> None:
    """Write a table with a header. Without `columns`, it has every key that some row has."""
    rows = list(rows)
    if columns is None:
        columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    write_text(path, text.getvalue())


def plain(value: Any) -> Any:
    """The same value in JSON's own types."""
    if isinstance(value, os.PathLike | Source):
        return str(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars.
        value = value.tolist()
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> str:
    value = plain(value)
    if value is None:
        return ""
    if not isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    # A spreadsheet takes what follows an apostrophe as text.
    formula = value.startswith(("\t", "\r")) or value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if formula else value
