"""Dead and hot columns, which show only over a length that no local test can see.

A bad column is one or two pixels wide, lies exactly along the grid and leaves its neighbours
untouched. It is stuck at one value, or else runs to the edge of the frame, as the readout does.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shm_cli.noise.spikes.medians import median5, middle
from shm_cli.noise.spikes.survey import Survey
from shm_cli.numerics.arrays import Array

SEGMENT = 9  # The rows over which each step between columns is taken.
FEWEST_SEGMENTS = 3
MOST_BAD = 0.04  # Of the columns.
SEEN, EVIDENT = 2.0, 6.0  # In usual steps between columns.
STRONG = 0.3  # In spans of the scene.
FLANKS = 0.1  # As a share of the height. A line through optics has over 0.25.


class Streak(NamedTuple):
    """A stretch of one or two columns that stands out from those on either side.

    Attributes:
        rows: Where it was seen, in whole segments.
        height: How far it stands out, signed.
        constant: Whether its segments each hold one value.
        even: Whether it keeps its height.
        sharp: Whether its neighbours are untouched.
    """

    rows: slice
    band: slice
    height: float
    constant: bool
    even: bool
    sharp: bool


def bad_columns(picture: Array, seen: Array, whole: Survey, level: Array) -> Array:
    """Mark the columns that are dead or hot, as far as they are."""
    marked = np.zeros(picture.shape, dtype=bool)
    if len(picture) < FEWEST_SEGMENTS * SEGMENT or picture.shape[1] < 8:
        return marked
    if not whole.noise:  # A picture with no noise is a drawing.
        return marked
    for streak in _streaks(picture, seen, whole, level):
        marked[_faulty_rows(streak, picture, seen, whole), streak.band] = True
    if np.count_nonzero(marked.any(axis=0)) > MOST_BAD * picture.shape[1] + 6:
        marked[:] = False  # So many lines are rulings in the scene.
    return marked & seen


def _streaks(picture: Array, seen: Array, whole: Survey, level: Array) -> Iterator[Streak]:
    steps, constant = _segments(picture, seen, whole)
    steps[np.isnan(steps)] = 0
    usual = median5(median5(np.abs(steps)), 3) + whole.quantum / whole.span
    usual = np.fmax(usual[:, 1:-2], 0.4 / whole.span * level[: SEGMENT * len(steps) : SEGMENT])
    for width in (1, 2):
        bands = picture.shape[1] - width + 1
        # The steps onto and off each band of columns, and those one column further out.
        before, onto, off, after = (steps[:, n : n + bands] for n in (0, 1, width + 1, width + 2))
        height = middle(onto, -off, np.float32(0))
        relative, stuck = height / usual[:, :bands], _stuck(constant, width)
        for sign in (1, -1):
            for column, run in _runs((sign * relative > SEEN) | stuck):
                here = run, column
                is_constant = bool(stuck[here].mean() > 0.7)
                # A stuck column may cross parts of the scene that are as bright as itself.
                if np.quantile(sign * relative[here], 0.75 if is_constant else 0.5) < EVIDENT:
                    continue
                typical = float(np.median(height[here]))
                yield Streak(
                    slice(SEGMENT * run.start, SEGMENT * run.stop),
                    slice(column, column + width),
                    typical,
                    is_constant,
                    even=np.median(np.abs(height[here] - typical)) < 0.2 * abs(typical),
                    sharp=abs(np.median(before[here] - after[here])) / 2 < FLANKS * abs(typical),
                )


def _faulty_rows(streak: Streak, picture: Array, seen: Array, whole: Survey) -> slice:
    """To the pixel; or none, if the streak is a line of the scene."""
    column, none = streak.band.start, slice(0)
    line, known = whole.standardise(picture[:, column]), seen[:, column]
    beside = [each for each in (column - 1, streak.band.stop) if 0 <= each < picture.shape[1]]
    at_border = len(beside) < 2
    if at_border and streak.band.stop - column > 1:
        return none
    value = np.median(line[streak.rows][known[streak.rows]])
    if streak.constant and np.mean(line[streak.rows] == value) > 0.7:
        return _best_run(np.where(line == value, 1, -1) * known)
    if not streak.sharp:
        return none

    share = (line - whole.standardise(picture[:, beside], seen[:, beside]).mean(1)) / streak.height
    scores = np.where(known & np.isfinite(share), share.clip(0, 1) - 0.4, 0)
    scores[streak.rows.start + SEGMENT : streak.rows.stop - SEGMENT] = 1
    rows = _best_run(scores)
    # A line of the scene passes behind things, and a bad column does not.
    hidden = (share < 0.2) & (np.abs(line - value) > 0.5 * abs(streak.height))
    if np.convolve(hidden[rows], np.ones(SEGMENT)).max() > SEGMENT - 2:
        return none

    # Texture can hide the last few pixels before the edge.
    top, bottom = known[: rows.start].sum() < 5, known[rows.stop :].sum() < 5
    hot, strong = streak.height > 0, abs(streak.height) > STRONG
    if at_border:  # Many pictures have a rim that is dark, or pale whatever lies beside it.
        faulty = (top or bottom) and hot and ((strong and streak.even) or value > 1.7)
    else:  # A faint dark line is more often a joint or a crack.
        faulty = (hot or strong) and ((top and bottom) or ((top or bottom) and streak.even))
    return slice(0 if top else rows.start, None if bottom else rows.stop) if faulty else none


def _segments(picture: Array, seen: Array, whole: Survey) -> tuple[Array, Array]:
    """For each segment of rows: its median steps between columns, and which columns are constant.

    The steps go on for two mirrored columns on either side, and are NaN where pixels are missing.
    """
    values = whole.standardise(picture, seen)[: len(picture) // SEGMENT * SEGMENT]
    rows = np.ascontiguousarray(values).reshape(-1, SEGMENT, values.shape[1]).swapaxes(0, 1)
    steps = middle(*middle(*np.split(np.diff(rows), 3)))
    steps = np.hstack([-steps[:, 1::-1], steps, -steps[:, :-3:-1]])
    return steps, (rows == rows[0]).all(axis=0)


def _stuck(constant: Array, width: int) -> Array:
    """The bands of columns that are constant, between two that are not."""
    padded = np.pad(constant, ((0, 0), (1, 1)))
    return (
        padded[:, 1:-width]
        & padded[:, width:-1]
        & ~padded[:, : -width - 1]
        & ~padded[:, width + 1 :]
    )


def _runs(votes: Array) -> Iterator[tuple[int, slice]]:
    """For each column that has one, its best long run of votes."""
    in_a_row = votes[:-2] & votes[1:-1] & votes[2:]
    for column in np.flatnonzero(in_a_row.any(axis=0)).tolist():
        scores = np.where(votes[:, column], 1, -1.5)
        if scores[run := _best_run(scores)].sum() >= min(len(votes), FEWEST_SEGMENTS + 1):
            yield column, run


def _best_run(scores: Array) -> slice:
    """The stretch with the largest sum."""
    totals = np.concatenate([[0], scores.cumsum()])
    stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
    return slice(int(np.argmin(totals[: stop + 1])), stop)
