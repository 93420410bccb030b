"""One input of `cs-recover` or `denoise`: solve each frame, write the files, give the row."""

import itertools
import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, nullcontext
from dataclasses import asdict
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

from shm_cli.batch.task import Context
from shm_cli.batch.workers.threads import serial_blas
from shm_cli.core.errors import InputError, ShmError
from shm_cli.core.memory import require_memory
from shm_cli.evaluation.figure import draw_figure
from shm_cli.evaluation.metrics import fit_gain, score
from shm_cli.evaluation.report import Row, result_fields
from shm_cli.files.levels import Quantity
from shm_cli.files.pictures import Picture, open_picture
from shm_cli.files.results import PictureWriter, check_output
from shm_cli.files.trace import write_trace
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.checks import spell
from shm_cli.solver.job import Watch
from shm_cli.workflows.outputs import Outputs
from shm_cli.workflows.scenes import Opener, Scene, stored_frames
from shm_cli.workflows.settings import Settings

_AVERAGED = ("psnr_db", "ssim", "fitted_psnr_db", "predicted_psnr_db", "noise_std")

# For each pixel, a little under what the lightest settings need, so that nothing that fits is
# refused.
_LEAST_BYTES_AMP, _LEAST_BYTES_OTHERS = 24, 200


def restore(
    opener: Opener,
    source: str,
    reference: str | None,
    outputs: Outputs,
    settings: Settings,
    context: Context,
) -> Row:
    # A chain makes another draw of any change in rounding, and its sweeps need no BLAS.
    with serial_blas() if settings.method.engine == "mcmc" else nullcontext():
        scene = opener(source, settings, context.shared)
        try:
            return _restore_scene(scene, reference, outputs, settings, context)
        except ShmError as error:
            for note in scene.row.get("notes", ()):  # What was assumed is often the cause.
                error.add_note(note)
            raise


def _restore_scene(
    scene: Scene, reference: str | None, outputs: Outputs, settings: Settings, context: Context
) -> Row:
    engine = settings.method.engine
    least = math.prod(scene.shape) * (_LEAST_BYTES_AMP if engine == "amp" else _LEAST_BYTES_OTHERS)
    require_memory(least, f"{engine} on {spell(scene.shape)} pixels", "cut the picture into parts")
    references = _references(reference, scene)
    watch = Watch(
        bool(outputs.std or outputs.figure),
        context.progress,
        context.checkpoint,
        bool(outputs.spikes or outputs.figure),
    )
    rows: list[Row] = []
    with ExitStack() as files:
        writers = _writers(scene, outputs, files)
        for number, (frame, truth) in enumerate(zip(scene.frames, references, strict=False)):
            start = time.perf_counter()
            result = frame.solve(watch.of_part(number, scene.count or 1))
            row = result_fields(result, settings.data_range)
            row["seconds"] = time.perf_counter() - start
            truth = frame.truth if truth is None else truth
            shown = result.with_arrays(_magnitude)
            if truth is not None:
                row |= _scores(shown.picture, truth, scene, settings)
            rows.append(row)
            for name, writer in writers.items():
                writer.add(getattr(result, name))
            if number == 0 and outputs.trace is not None:
                write_trace(outputs.trace, result.trace)
            if number == 0 and outputs.figure is not None:
                draw_figure(outputs.figure, shown, truth, row, scene.spikes_in_pixels)
    row = scene.row | {"shape": scene.shape} | (rows[0] if scene.count is None else _overall(rows))
    row["warnings"] = [*scene.row.get("warnings", ()), *row["warnings"]]
    for name, writer in writers.items():
        if writer.stretch is not None:
            row["stretch" if name == "picture" else f"{name}_stretch"] = asdict(writer.stretch)
    return row


def _magnitude(values: Array) -> Array:
    return np.abs(values) if np.iscomplexobj(values) else values


def _references(source: str | None, scene: Scene) -> Iterator[Array | None]:
    """The reference of each frame. One picture may serve a whole stack."""
    if source is None:
        return itertools.repeat(None)
    picture = open_picture(source, magnitude=True)
    scene.row["notes"] += picture.notes
    theirs = _describe(picture.shape, picture.channel_axis)
    ours = _describe(scene.shape, scene.channel_axis)
    if theirs != ours:
        raise InputError(f"--reference {source} is {theirs}, but the result is {ours}")
    if picture.frame_count == 1:
        return itertools.repeat(next(stored_frames(picture)))
    if picture.frame_count != scene.count:
        raise InputError(
            f"--reference {source} has {picture.frame_count} frames, "
            f"but the result has {scene.count or 1}"
        )
    return stored_frames(picture)


def _describe(shape: Shape, channel_axis: int | None) -> str:
    return f"{spell(shape)} in {'grey' if channel_axis is None else 'colour'}"


def _writers(scene: Scene, outputs: Outputs, files: ExitStack) -> dict[str, PictureWriter]:
    """A writer for each field of the result that is saved."""
    wanted: tuple[tuple[str, Path | None, Picture | None, Quantity], ...] = (
        ("picture", outputs.picture, scene.like, "picture"),
        ("std", outputs.std, scene.like, "map"),
        ("spikes", outputs.spikes, scene.like if scene.spikes_in_pixels else None, "map"),
    )
    writers = {}
    for name, path, like, quantity in wanted:
        if path is not None:
            check_output(path, like, scene.count)
            writer = PictureWriter(path, like, quantity, scene.dtype, scene.metadata)
            writers[name] = files.enter_context(writer)
    return writers


def _scores(picture: Array, truth: Array, scene: Scene, settings: Settings) -> Row:
    judge = partial(score, data_range=settings.data_range, channel_axis=scene.channel_axis)
    scores = judge(picture, truth)
    if scene.like is None and scene.dtype is None:  # An instrument's gain is unknown.
        scores["fitted_psnr_db"] = judge(fit_gain(picture, truth), truth)["psnr_db"]
    return scores


def _overall(rows: list[Row]) -> Row:
    """A stack's row: the mean of its frames' figures, and each frame's own."""
    means = {
        name: fmean(values)
        for name in _AVERAGED
        if (values := [row[name] for row in rows if row.get(name) is not None])
    }
    return means | {
        "iterations": max(row["iterations"] for row in rows),
        "converged": all(row["converged"] for row in rows),
        "seconds": sum(row["seconds"] for row in rows),
        "warnings": list(dict.fromkeys(text for row in rows for text in row["warnings"])),
        "frames": rows,
    }
