"""The .npz of `shm measure`: readings, with all that is needed to rebuild their operator.

It holds `shm_measurements` (the version), `readings`, and `description`, a JSON object.
The operator's arguments are in the description, or beside it if they are arrays. A random
operator is stored as its seed, which `numerics.streams` gives a lasting meaning.

Version 2 added a blur's edges, which in version 1 are mirrored, and the Fourier operators, whose
readings may be complex.
"""

import json
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from shm_cli.core.errors import InputError, UsageError
from shm_cli.files.atomic import replacing
from shm_cli.files.limits import check_frame
from shm_cli.files.sources import Source, reading
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import spell
from shm_cli.operators.stored import describe, rebuild

VERSION = 2
_MARK = "shm_measurements"


class Record(NamedTuple):
    """What the file holds. The fields are those of `instruments.measurements.Measurements`."""

    name: str
    operator: Operator
    readings: Array
    colour: bool
    stack: bool
    dtype: str | None


def holds_measurements(spec: str) -> bool:
    """Whether `spec` is such a file as a whole, and not one variable of it."""
    source = Source.parse(spec)
    try:
        with zipfile.ZipFile(source.path) as archive:
            return source.name is None and f"{_MARK}.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def write_measurements(path: Path, record: Record) -> None:
    if path.suffix.lower() != ".npz":
        raise UsageError(f"{path}: measurements are written as .npz")
    kind, values = describe(record.operator)
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    description = {
        "name": record.name,
        "operator": kind,
        "arguments": {name: value for name, value in values.items() if name not in arrays},
        "colour": record.colour,
        "stack": record.stack,
        "dtype": record.dtype,
    }
    contents: dict[str, Any] = {_MARK: VERSION, "description": json.dumps(description), **arrays}
    with replacing(path) as file:
        np.savez(file, readings=record.readings, **contents)


def read_measurements(path: str) -> Record:
    with reading(path), np.load(Source.parse(path).path, allow_pickle=False) as file:
        if (version := int(file[_MARK])) not in range(1, VERSION + 1):
            raise InputError(f"is of format version {version}, which needs a newer shm")
        described = json.loads(file["description"].item())
        colour, stack, readings = described["colour"], described["stack"], file["readings"]
        operator = _rebuild(described["operator"], described["arguments"], file)
        if readings.ndim != 1 + colour + stack or readings.shape[stack] != operator.count:
            raise InputError(
                f"holds {spell(readings.shape)} readings for {operator.count} patterns"
            )
        return Record(described["name"], operator, readings, colour, stack, described["dtype"])


def _rebuild(kind: str, plain: dict[str, Any], arrays: Any) -> Operator:
    own = set(arrays) - {_MARK, "description", "readings"}
    arguments = plain | {name: arrays[name] for name in own}
    if "shape" in arguments:
        arguments["shape"] = tuple(arguments["shape"])
        check_frame(arguments["shape"], samples=1, sample_bytes=8)
    return rebuild(kind, arguments)
