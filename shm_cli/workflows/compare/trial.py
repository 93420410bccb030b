"""One cell of the grid: spoil a picture, hand the readings to a method, and score the result."""

import hashlib
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from shm_cli import api, baselines
from shm_cli.bases import make_basis
from shm_cli.batch.task import Context
from shm_cli.core.errors import InputError, ShmError
from shm_cli.core.result import Result
from shm_cli.evaluation.metrics import reference_range, score
from shm_cli.evaluation.report import Row, result_fields
from shm_cli.files.atomic import replacing
from shm_cli.files.pictures import open_picture
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.simulate import corrupt, simulate
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.operators.identity import Identity
from shm_cli.solver import colour
from shm_cli.solver.pipeline import solve_readings
from shm_cli.workflows.compare.methods import ComparedMethod
from shm_cli.workflows.scenes import stored_frames

# Trials that follow one another share their matrix.
instrument_for = lru_cache(maxsize=1)(Instrument)


@dataclass(frozen=True)
class Trial:
    """Everything that decides one result, and where it goes.

    Attributes:
        setup: How the picture is measured and spoilt. Without a ratio, the task is denoising.
        spikes: Whether our engines model spikes.
        noise_std: The noise level that the method is told, if the user gave one.
    """

    source: str
    compared: ComparedMethod
    setup: Setup
    spikes: bool
    noise_std: float | None
    data_range: float | None
    output: Path

    @property
    def outputs(self) -> tuple[Path, ...]:
        traced = self.compared.method.trace_coefficients
        return (self.output, draws_file(self.output)) if traced else (self.output,)

    def run(self, context: Context) -> Row:
        truth, warnings = read_truth(self.source)
        low, high = reference_range(truth, self.data_range)
        name, operator, readings, notes = self._measure(truth, high - low)
        _warm_up(self.compared)
        start = time.perf_counter()
        result = self.solve(operator, readings, context)
        seconds = time.perf_counter() - start
        _save(self.output, result.picture)
        row = result_fields(result, high - low) | {"seconds": seconds}
        row |= score(result.picture, truth, self.data_range, -1 if truth.ndim == 3 else None)
        if self.compared.method.trace_coefficients:
            row["coefficients"] = self._save_draws(result, truth)
        return row | {
            "warnings": [*warnings, *result.warnings],
            "notes": list(notes),
            "operator": name,
            "range": [low, high],
            "digest": _digest(truth),
        }

    def solve(self, operator: Operator, readings: Array, context: Context) -> Result:
        """The method's result, from the readings alone. Colours are on their last axis."""
        if self.compared.baseline is None:
            return api.recover(
                readings,
                operator,
                method=self.compared.method,
                spikes=self.spikes,
                noise_std=self.noise_std,
                channel_axis=-1 if readings.ndim == 2 else None,
                seed=self.setup.seed,
                progress=context.progress,
                checkpoint=context.checkpoint,
            )
        name, method = self.compared.baseline, self.compared.method
        result = solve_readings(
            lambda problem, rng: baselines.solve(name, problem, method, rng, context.progress),
            operator,
            readings.T,
            noise_std=self.noise_std,
            spikes=self.spikes,
            seed=self.setup.seed,
        )
        if readings.ndim == 1:
            return result
        return replace(result, picture=np.moveaxis(result.picture, 0, -1))

    def _measure(self, truth: Array, span: float) -> tuple[str, Operator, Array, tuple[str, ...]]:
        if self.setup.ratio is None:
            noisy = corrupt(truth, self.setup, span).reshape(-1, *truth.shape[2:])
            return "identity", Identity(truth.shape[:2]), noisy, ()
        instrument = instrument_for(self.setup)
        taken = simulate(truth, instrument, colour=truth.ndim == 3, data_range=self.data_range)
        return taken.name, taken.operator, taken.readings, taken.notes

    def _save_draws(self, result: Result, truth: Array) -> list[Row]:
        """Write the traced coefficients' draws, and set their moments beside the true values."""
        method = self.compared.method
        grey = truth if truth.ndim == 2 else colour.decorrelate(np.moveaxis(truth, -1, 0))[0]
        true = make_basis(grey.shape, method).analyse(grey - grey.mean())
        count = len(method.trace_coefficients)
        draws = result.trace.get("coefficients", np.zeros(count)).reshape(-1, count)
        _save(draws_file(self.output), draws)
        return [
            {"index": index, "true": true[index], "mean": own.mean(), "std": own.std()}
            for index, own in zip(method.trace_coefficients, draws.T, strict=True)
        ]


def read_truth(source: str) -> tuple[Array, list[str]]:
    """The clean picture in its file's own type, and what the user should know of it."""
    picture = open_picture(source)
    truth = next(stored_frames(picture))
    if not np.isfinite(truth).all():
        raise InputError(f"{source}: a comparison needs a picture without NaN or infinite pixels")
    unused = ["only the stack's first frame is compared"] if picture.frame_count > 1 else []
    return truth, [*picture.notes, *picture.warnings, *unused]


def draws_file(output: Path) -> Path:
    return output.with_suffix(".draws.npy")


@cache
def _warm_up(compared: ComparedMethod) -> None:
    """Run a method once on a toy, so that imports and compilation stay out of its time."""
    method = replace(compared.method, levels=1, iterations=8, burn_in=1, trace_coefficients=())
    toy = Trial("", replace(compared, method=method), Setup(), False, 0.5, None, Path())
    with suppress(ShmError):  # If it matters, the real run fails too.
        toy.solve(Identity((8, 8)), np.random.default_rng(0).standard_normal(64), Context())


def _digest(picture: Array) -> str:
    """What tells a picture from all others, whatever its name, folder or format."""
    pixels = np.ascontiguousarray(picture, dtype="<f8")
    return hashlib.sha256(repr(picture.shape).encode() + pixels.tobytes()).hexdigest()[:16]


def _save(path: Path, array: Array) -> None:
    with replacing(path) as file:
        np.save(file, array)
