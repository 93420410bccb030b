"""Let a frame's neighbours inform it, where they show the same thing.

The frame is split into the mean over its neighbours, which has less noise, and its difference from
that mean, which holds what the frame alone shows. Both are denoised, and added up again.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from shm_cli.core.result import Result, summarise
from shm_cli.denoisers.base import Levels
from shm_cli.engines.pixels import PixelProblem
from shm_cli.noise.auto import white_share
from shm_cli.noise.inference import infer
from shm_cli.noise.model import Observed
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import binned, dilate, enlarged, smooth
from shm_cli.numerics.registration import find_shift, shifted
from shm_cli.solver.denoising.channels import mix
from shm_cli.solver.denoising.frame import Frame

Item = TypeVar("Item")

WINDOW = 7
CHANCE, CERTAIN = 3.3, 4.5  # In σ: a difference that chance explains, and one that it does not.
FRESH = 0.92  # If less of the noise than this changes between frames, the rest may be a pattern.


class Neighbour(NamedTuple):
    """Another frame's channels, moved onto this one and in its units; and their trust."""

    planes: list[Array]
    trust: Array


def windows(items: Iterable[Item]) -> Iterator[tuple[Item, list[Item]]]:
    """Each item with the nearest others. No more than `WINDOW` are held at a time."""
    rest = iter(items)
    window, place = deque(islice(rest, WINDOW), WINDOW), 0
    while place < len(window):
        yield window[place], [item for at, item in enumerate(window) if at != place]
        following = list(islice(rest, place >= WINDOW // 2))
        window.extend(following)
        place += not following


def stacked(results: list[Result]) -> Result:
    """One result for all frames, which come after the channels."""
    fields = ([getattr(each, name) for each in results] for name in ("picture", "std", "spikes"))
    picture, std, spikes = (None if all[0] is None else np.stack(all, axis=1) for all in fields)
    assert picture is not None
    denoised = [each for each in results if each.diagnostics] or results  # Not the missing ones.
    warnings = summarise(results).warnings
    result = replace(
        summarise(denoised), warnings=warnings, picture=picture, std=std, spikes=spikes
    )
    frames = [each.diagnostics for each in results]
    return replace(result, diagnostics=result.diagnostics | {"frames": frames})


def align(frame: Frame, other: Frame) -> Neighbour:
    """Undo the drift between two frames, and any change of the light."""
    own, theirs = ([each.plane for each in one.channels] for one in (frame, other))
    ones = np.ones(len(own))
    shift = find_shift(mix(ones, own), mix(ones, theirs))
    sound = np.minimum.reduce([each.trust for each in other.channels])
    trust = shifted(sound, np.round(shift), outside=0)
    ratio = other.units.scale / frame.units.scale
    planes = [
        _match_light(ratio * shifted(plane, shift), target, trust)
        for plane, target in zip(theirs, own, strict=True)
    ]
    return Neighbour(planes, trust)


def split(
    problem: PixelProblem, row: Array, neighbours: list[Neighbour]
) -> tuple[PixelProblem, PixelProblem] | None:
    """The mean and the difference of the component that `row` mixes; None if no frame helps."""
    own, variance = problem.filled, problem.levels.variance
    total, squares, difference = np.zeros((3, *own.shape), np.float32)
    for planes, trust in neighbours:
        apart = mix(row, planes) - own
        weight = trust * _agreement(apart * trust * problem.trust, problem.levels)
        total += weight
        squares += weight**2
        difference -= weight * apart
    if total.mean() < 0.3:
        return None
    counted = np.maximum(problem.trust, 1e-3)  # A stand-in gives way to any neighbour.
    difference /= counted + total
    share = (1 + squares) / (1 + total) ** 2
    gain = problem.levels.gain * float(share.mean())
    mean = replace(
        problem,
        filled=own - difference,
        trust=np.minimum(problem.trust + 2 * total, 1),
        levels=Levels(variance * share, problem.levels.spectrum, gain),
    )
    left = np.maximum(1 - 2 / (1 + total) + share, 0.05)
    levels = Levels(variance * left, problem.levels.spectrum)
    return mean, PixelProblem(difference * problem.trust, np.ones_like(own), 0.0, levels)


def with_fixed_pattern(
    whole: PixelProblem,
    mean: PixelProblem,
    difference: PixelProblem,
    brightness: Array | None,
    frame: Frame,
) -> tuple[PixelProblem, PixelProblem]:
    """The two halves of `whole`, where noise that is the same in all frames stays in their mean.

    It takes two signs: the frames differ by less than their noise, and their mean shows the rest.
    """
    variance, told = whole.levels.variance, mean.levels.variance
    joint = (told < 0.6 * variance) & (whole.trust > 0.5)
    if not joint.any() or not frame.job.noise.is_inferred:
        return mean, difference
    fresh = np.mean((difference.filled**2 / difference.levels.variance)[joint])
    if fresh > FRESH:
        return mean, difference
    found = infer(Observed(mean.filled, mean.trust, brightness), frame.job.noise.model, frame.prior)
    shown = found.variance_in(mean.filled if brightness is None else brightness)
    if whole.levels.spectrum is None:
        shown = shown * white_share(found.spectrum)
    fixed = np.clip(shown - told, 0, variance - told)
    changing = (1 - fixed / np.maximum(variance - told, 0.05 * variance)).clip(0.2)
    return (
        replace(mean, levels=mean.levels._replace(variance=told + fixed)),
        replace(
            difference,
            levels=difference.levels._replace(variance=changing * difference.levels.variance),
        ),
    )


def joined(mean: Result, difference: Result) -> Result:
    """The inverse of `split`. The two errors are independent."""
    std = None if mean.std is None or difference.std is None else np.hypot(mean.std, difference.std)
    error = (mean.predicted_mse or 0) + (difference.predicted_mse or 0)
    return replace(mean, picture=mean.picture + difference.picture, std=std, predicted_mse=error)


def _agreement(difference: Array, levels: Levels) -> Array:
    """1 where two frames differ by noise alone, and 0 around whatever is more, at any scale."""
    scores = difference / np.sqrt(2 * levels.variance, dtype=np.float32)
    if np.mean(scores**2) < 0.1:  # A copy of the frame, whose noise is nothing new.
        return np.zeros_like(scores)
    coarse = 1.0 if levels.spectrum is None else max(float(levels.spectrum[0]), 1.0) ** 0.5
    agreement = np.ones(scores.shape, np.float32)
    # A blur of variance s² leaves white noise a level of 1 / (s √(4π)).
    tests = [(scores / 1.15, 1), (smooth(scores, 2) * 3.6 / coarse, 1)]
    # Fine texture that has moved differs in energy, and not in the mean.
    tests.append(((np.sqrt(smooth(binned(scores**2, 2), 2)) - 1).clip(0) * 8 / coarse, 2))
    tests += [(smooth(binned(scores, side), 2) * 3.6 * side / coarse, side) for side in (2, 4)]
    for score, side in tests:
        beyond = np.abs(score) > CHANCE
        if beyond.any():
            doubt = ((np.abs(score) - CHANCE) / (CERTAIN - CHANCE)).clip(0, 1)
            doubt = np.maximum(doubt, smooth(dilate(doubt > 0.9).astype(np.float32)) * 1.5)
            np.minimum(agreement, 1 - enlarged(doubt.clip(0, 1), side, scores.shape), out=agreement)
    return agreement


def _match_light(plane: Array, target: Array, trust: Array) -> Array:
    """`plane` with the gain and offset of `target`, as flicker and bleaching change them."""
    side = max(min(plane.shape) // 32, 4)
    theirs, own, seen = (binned(each, side).ravel() for each in (plane, target, trust))
    theirs, own = theirs[seen > 0.8], own[seen > 0.8]
    if len(own) < 8:
        return plane
    gain, kept = 1.0, np.ones(len(own), bool)
    for _ in range(3):
        misfit = own - gain * theirs
        misfit = np.abs(misfit - np.median(misfit))
        kept = misfit <= 4 * np.median(misfit)
        # What noise alone makes the two differ by is no evidence of a gain.
        noise = 4 * np.mean(misfit[kept] ** 2) + 1e-30
        gain = float(np.sqrt((own[kept].var() + noise) / (theirs[kept].var() + noise)).clip(0.5, 2))
    return gain * plane + np.float32(np.mean(own[kept] - gain * theirs[kept]))
