"""Rows of results: as JSON, as CSV, and as a table for the terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from shm_cli import __version__
from shm_cli.core.errors import UsageError
from shm_cli.core.messages import printable
from shm_cli.core.result import Result
from shm_cli.files.atomic import check_writable
from shm_cli.files.records import write_csv, write_json

SCHEMA = 1

Row = dict[str, Any]

_FIELDS = (
    *("input", "output", "method", "ratio", "psnr_db", "ssim", "predicted_psnr_db", "noise_std"),
    *("iterations", "converged", "seconds", "error"),
)
_NUMBER_FORMATS = {
    "psnr_db": ".2f",
    "fitted_psnr_db": ".2f",
    "predicted_psnr_db": ".2f",
    "ssim": ".4f",
    "seconds": ".2f",
}


def blank_row() -> Row:
    """The fields that every row has, in their order."""
    return dict.fromkeys(_FIELDS) | {"warnings": [], "notes": [], "diagnostics": {}}


def result_fields(result: Result, data_range: float | None = None) -> Row:
    """What a result says of itself, with no reference to hand."""
    return {
        "predicted_psnr_db": result.predicted_psnr_db(data_range),
        "noise_std": result.noise_std,
        "iterations": result.iterations,
        "converged": result.converged,
        "warnings": list(result.warnings),
        "diagnostics": result.diagnostics,
    }


def check_report(path: Path, results: Sequence[Path] = ()) -> None:
    """Refuse, before any work, a report that could not be written after it."""
    if path.suffix.lower() not in (".json", ".csv"):
        raise UsageError(f"--report {path}: a report's name ends in .json or .csv")
    if path.resolve() in (result.resolve() for result in results if result.name == path.name):
        raise UsageError(f"--report {path} is also the name of a result")
    check_writable(path)


def write_report(
    path: Path, rows: Sequence[Row], settings: Mapping[str, Any], command: str
) -> None:
    if path.suffix.lower() == ".csv":
        write_csv(path, rows)
        return
    heading = {"schema": SCHEMA, "version": __version__, "command": command}
    write_json(path, heading | {"settings": dict(settings), "results": list(rows)})


def format_table(rows: Sequence[Row], columns: Sequence[str]) -> str:
    """Aligned columns under their names. One that is empty in every row is left out."""
    printed = []
    for name in columns:
        values = [row.get(name) for row in rows]
        if all(value is None for value in values):
            continue
        cells = [name, *(_cell(name, value) for value in values)]
        align = str.ljust if any(isinstance(value, str) for value in values) else str.rjust
        width = max(map(len, cells))
        printed.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*printed, strict=True))


def _cell(name: str, value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return format(value, _NUMBER_FORMATS.get(name, ".4g"))
    return printable(str(value))
