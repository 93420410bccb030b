"""--samples-per-pattern: from a detector's raw trace to one reading for each pattern."""

import math
from typing import NamedTuple

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.notes import note
from shm_cli.numerics.arrays import Array
from shm_cli.operators.checks import spell

_FEWEST_PATTERNS = 16  # To tell settling from noise.


class Averaged(NamedTuple):
    """The readings, their variance (NaN if it is unknown), and how many samples each is from."""

    readings: Array
    variance: float
    samples: int


def average_trace(trace: Array, samples: int, source: str) -> Averaged:
    """The mean of each pattern's settled samples. Other axes than the trace's stay as they are."""
    axis = int(np.argmax(trace.shape))
    # A table may have a row for each pattern. A trace in three colours is none.
    if trace.ndim > 1 and samples in trace.shape and (samples != 3 or trace.shape[axis] % 3):
        axis = max(axis for axis, side in enumerate(trace.shape) if side == samples)
        return _averaged(np.moveaxis(trace, axis, -1), source)
    if trace.shape[axis] % samples:
        raise InputError(
            f"{source} holds {spell(trace.shape)} samples, "
            f"which are no whole number of patterns at --samples-per-pattern {samples}"
        )
    series = np.moveaxis(trace, axis, -1)
    shorter = _plateau_length(series.ravel()[: 256 * samples])
    if shorter and shorter < samples and samples % shorter == 0:
        note(f"{source} steps every {shorter} samples; try --samples-per-pattern {shorter}")
    averaged = _averaged(series.reshape(*series.shape[:-1], -1, samples), source)
    return averaged._replace(readings=np.moveaxis(averaged.readings, -1, axis))


def trace_hint(count: int, patterns: int) -> str:
    """The end of a message about `count` readings for so many patterns."""
    if count <= patterns or count % patterns:
        return ""
    return f"; if they are a raw trace, give --samples-per-pattern {count // patterns}"


def plateau_hint(values: Array) -> str:
    """The same where the patterns' number is not known: from the steps of the trace itself."""
    samples = _plateau_length(values)
    return trace_hint(len(values), len(values) // samples) if samples else ""


def _plateau_length(values: Array) -> int | None:
    values = np.nan_to_num(values)
    steps = np.abs(np.diff(values))
    usual = np.median(steps) if steps.size else 0
    for samples in range(3, min(len(values) // _FEWEST_PATTERNS, 5000) + 1):
        if len(values) % samples:
            continue
        starts, ends = steps[samples - 1 :: samples], values[samples - 1 :: samples]
        # At a divisor of the true length, only some of the patterns' starts are jumps.
        jump = min(np.median(starts[first::n]) for n in (2, 3) for first in range(n))
        # Hadamard's coarse patterns recur with large readings too. But those do not last, or else
        # the readings just before them are no calmer.
        lasting, before = np.median(np.abs(np.diff(ends))), np.median(steps[samples - 2 :: samples])
        if min(jump, lasting) > 2 * max(usual, before):
            return samples
    return None


def _averaged(trace: Array, source: str) -> Averaged:
    """The last axis holds one pattern's samples."""
    rows = trace.reshape(-1, trace.shape[-1])
    whole = rows[np.isfinite(rows).all(axis=1)]
    kept = _settled(whole) if len(whole) >= _FEWEST_PATTERNS else slice(None)
    values = np.ma.masked_invalid(trace[..., kept])
    samples, variance = values.shape[-1], _variance_of_mean(whole[:, kept])
    first = (kept.start or 0) + 1
    level = f"; their scatter gives a noise of {math.sqrt(variance):.3g}" if variance >= 0 else ""
    note(
        f"{source}: each reading is the mean of samples {first} to {first + samples - 1} "
        f"of {trace.shape[-1]}{level}"
    )
    return Averaged(values.mean(axis=-1).filled(np.nan), variance, samples)


def _settled(rows: Array) -> slice:
    """The samples that owe nothing to the pattern before or after, nor to the switch itself."""
    count, end = len(rows), _end_of_pattern(rows)
    level = np.median(rows[:, end // 2 : end], axis=1)
    causes = np.column_stack([np.roll(level, 1), level, np.roll(level, -1), np.ones(count)])[1:-1]
    deviations = (rows - level[:, None])[1:-1]
    causes[:, :3] = (causes[:, :3] - np.median(level)) / (level.std() or 1)
    explained = causes @ np.linalg.lstsq(causes, deviations)[0]
    bias = np.mean(explained**2, axis=0)
    noise = float(np.median(np.mean((deviations - explained) ** 2, axis=0)))
    # Even with no noise to hide it, the last of a decay is harmless.
    calm = bias <= max((0.2 + 16 / count) * noise, 1e-10 * level.var(), np.quantile(bias, 0.25))
    first, last = np.flatnonzero(calm)[[0, -1]]
    return slice(int(first), int(last) + 1)


def _end_of_pattern(rows: Array) -> int:
    """The row's length, unless the trace starts so late that the next pattern ends each row."""
    samples = rows.shape[1]
    steps = np.median(np.abs(np.diff(rows.ravel(), prepend=0)).reshape(rows.shape), axis=0)
    switch = int(np.argmax(steps))
    return switch if switch > samples / 2 and steps[switch] > 2 * steps[0] else samples


def _variance_of_mean(rows: Array) -> float:
    """From the scatter within the rows, and allowing for a detector that smooths its noise."""
    count, samples = rows.shape
    if samples < 2 or count < _FEWEST_PATTERNS:
        return math.nan
    half = samples // 2
    apart = rows[:, :half].mean(axis=1) - rows[:, -half:].mean(axis=1)
    independent = _robust_mean(rows.var(axis=1, ddof=1)) / samples
    by_halves = _robust_mean(apart**2) * half / (2 * samples)
    return by_halves if by_halves > independent * (1 + 4 * math.sqrt(2 / count)) else independent


def _robust_mean(squares: Array) -> float:
    """Without the few rows that a glitch or an enormous step has spoilt."""
    limit = 30 * np.median(squares) or math.inf
    return float(np.minimum(squares, limit).mean())
