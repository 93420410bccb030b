"""The gate: which results of an earlier report have fallen, or are missing."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from shm_cli.core.errors import InputError
from shm_cli.evaluation.report import SCHEMA, Row
from shm_cli.evaluation.summary import group, succeeded
from shm_cli.files.records import read_json

# A picture counts by its pixels and a method by its settings, so neither by how it was spelt.
_CONDITIONS = ("ratio", "add_noise", "seed", "settings")
_IDENTITY = ("digest", "operator", *_CONDITIONS)


class Verdict(NamedTuple):
    """One result, and what is wrong with it, if anything."""

    row: Row
    complaint: str | None

    @property
    def case(self) -> str:
        row = self.row
        ratio = "" if row["ratio"] is None else f"ratio {row['ratio']:g}, "
        return f"{row['method']}, {ratio}noise {row['add_noise']:g}, seed {row['seed']}"


def read_baseline(path: Path) -> list[Row]:
    """The results that an earlier comparison reached."""
    report = read_json(path)
    if isinstance(report, dict) and report.get("schema", SCHEMA) != SCHEMA:
        raise InputError(
            f"{path}: this shm reads reports of schema {SCHEMA}, not {report['schema']}"
        )
    rows = report.get("results") if isinstance(report, dict) else None
    if not isinstance(rows, list) or not all(map(_is_result, rows)):
        raise InputError(f"{path}: is no report.json of shm compare")
    if not succeeded(rows):
        raise InputError(f"{path}: holds no result to compare with")
    return succeeded(rows)


def judge(rows: Sequence[Row], baseline: Sequence[Row], tolerance: float) -> list[Verdict]:
    """A verdict on each of the baseline's results, then on each of `rows` that it lacks."""
    verdicts, judged = [], set()
    by_identity = {_key(row, _IDENTITY): row for row in succeeded(rows)}
    by_name = {_key(row, ("picture", *_CONDITIONS)): row for row in rows}
    for old in baseline:
        new = by_identity.get(_key(old, _IDENTITY))
        namesake = by_name.get(_key(old, ("picture", *_CONDITIONS)))
        if new is not None:
            verdicts.append(Verdict(new, _fall(old, new, tolerance)))
        elif namesake is not None and namesake["error"] is not None:
            new = namesake
            verdicts.append(Verdict(new, f"missing, because it failed: {new['error']}"))
        else:
            verdicts.append(Verdict(old, f"missing: {_why_missing(old, namesake, rows)}"))
        judged.add(id(new))
    return verdicts + [Verdict(row, None) for row in rows if id(row) not in judged]


def _fall(old: Row, new: Row, tolerance: float) -> str | None:
    fall = old["psnr_db"] - new["psnr_db"]
    if fall <= tolerance + 1e-9:  # A fall of just the tolerance passes, however it was rounded.
        return None
    return f"fell by {fall:.3f} dB, from {old['psnr_db']:.3f} to {new['psnr_db']:.3f}"


def _why_missing(old: Row, namesake: Row | None, rows: Sequence[Row]) -> str:
    if namesake is not None and namesake["digest"] != old["digest"]:
        return "the picture of that name has other pixels now"
    if namesake is not None:
        return f"the operator was {old['operator']}, and is {namesake['operator']}"
    place = ("picture", "method", "ratio", "add_noise", "seed")
    if tuple(old[name] for name in place) in group(rows, *place):
        return f"it ran with other settings than {json.dumps(old['settings'])}"
    return "it was not run"


def _key(row: Row, names: Sequence[str]) -> str:
    # Through floats, since some tools rewrite a report's 1.0 as 1.
    values = json.loads(json.dumps([row[name] for name in names]), parse_int=float)
    return json.dumps(values, sort_keys=True)


def _is_result(row: Any) -> bool:
    if not isinstance(row, dict) or "error" not in row:
        return False
    if row["error"] is not None:
        return True
    if not row.keys() >= {"picture", "method", "psnr_db", *_IDENTITY}:
        return False
    numbers = (row["psnr_db"], row["ratio"] or 0, row["add_noise"], row["seed"])
    return all(isinstance(each, int | float) and math.isfinite(each) for each in numbers)
