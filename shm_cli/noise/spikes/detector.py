"""Find the hits in a picture: bad columns first, and then all else, a tile at a time."""

import math
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from shm_cli.noise.spikes import lookalikes, morphology, network
from shm_cli.noise.spikes.blind_spot import learned_predictor, plain_predictor
from shm_cli.noise.spikes.columns import bad_columns
from shm_cli.noise.spikes.impulses import clumping, impulse_log_odds
from shm_cli.noise.spikes.medians import highest, median3
from shm_cli.noise.spikes.relief import Relief, measure
from shm_cli.noise.spikes.survey import survey
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.threads import in_parallel

TILE, MARGIN = 384, 16
DENSE = 0.002  # The share of lone spikes from which on they are a crowd.
FLAGRANT = 3.0  # In log odds.
LONG_LINE = 36  # In pixels. The network cannot see both ends of a line that is longer.
CLUMPED = 4.5
NEGLIGIBLE = 0.02
TALL = 10.0  # In units of the noise.


class Cut(NamedTuple):
    """A part of an axis, the same with its margins, and where the first lies in the second."""

    part: slice
    around: slice
    inner: slice


def find_spikes(
    picture: Array, seen: Array, *, level: Array | float | None = None, learned: bool = True
) -> Array:
    """Each pixel's chance of being a hit, as float32; exactly 0 where there is none to speak of.

    Args:
        picture: Two-dimensional, in any units.
        seen: The pixels to judge. The others may hold anything.
        level: The noise's standard deviation, if it is known. A hit must stand out from it as
            well as from the noise that the picture shows.
        learned: Whether weights may be used.
    """
    chance = np.zeros(picture.shape, np.float32)
    seen = seen & np.isfinite(picture)
    if np.count_nonzero(seen) < 9:
        return chance
    whole = survey(picture, seen)
    levels = np.broadcast_to(np.float32(0) if level is None else level, picture.shape)
    for view in (np.asarray, np.transpose):  # Columns, and then rows.
        for strip, around, inner in _cut(view(picture).shape[1]):
            values, known, known_levels = (
                view(each)[:, around] for each in (picture, seen, levels)
            )
            view(chance)[:, strip][bad_columns(values, known, whole, known_levels)[:, inner]] = 1
    seen &= chance == 0

    def judge(cuts: tuple[Cut, ...]) -> None:
        tile, box, inner = zip(*cuts, strict=True)
        if seen[tile].any():
            relief = measure(picture[box], seen[box], whole, None if level is None else levels[box])
            chance[tile] += _chance(relief, learned)[inner]

    list(in_parallel(judge, product(*map(_cut, picture.shape))))
    return chance


def _chance(relief: Relief, learned: bool) -> Array:
    by_shape = (network if learned else morphology).log_odds(relief)
    nothing = np.zeros(by_shape.shape, np.float32)
    if by_shape.max() < 0:
        return nothing
    log_odds, lone = _among_certain(by_shape, relief), _crowd(relief, by_shape)
    if lone is not None:
        log_odds = _in_a_crowd(lone, relief, by_shape, log_odds, learned)
    if log_odds.max() <= 0:
        return nothing
    chance = _decide(log_odds, relief)
    return chance * (relief.seen & (chance > NEGLIGIBLE))


def _in_a_crowd(
    lone: Array, relief: Relief, by_shape: Array, log_odds: Array, learned: bool
) -> Array:
    """`log_odds`, revised by what the `lone` specks are: the noise's tail, photons or spikes."""
    clumped = clumping(log_odds > 0) > CLUMPED
    if reach := lookalikes.reach_of_tail(lone, relief, clumped):
        return np.where(relief.heights() > reach, log_odds, -np.inf)
    if not clumped and lookalikes.are_photons(lone & ~morphology.thin_lines(relief), relief):
        return np.full_like(log_odds, -np.inf)
    by_value = impulse_log_odds(relief, by_shape, learned_predictor if learned else plain_predictor)
    # Lone spikes are better known by their values, but tracks and clusters only by shape.
    return np.maximum(log_odds, by_value) if clumped else by_value


def _crowd(relief: Relief, by_shape: Array) -> Array | None:
    """The specks that stand alone, if there are enough of them to learn their kinds from."""
    possible, enough = relief.seen & (by_shape >= 0), DENSE * np.count_nonzero(relief.seen) + 10
    if np.count_nonzero(possible) < enough:
        return None
    point = np.abs(relief.values - median3(relief.values))
    lone = possible & (point > 4 * relief.noise)
    lone &= point > 0.8 * np.abs(relief.values - relief.far)
    # Each pixel of a slanting track would pass for one.
    return lone if np.count_nonzero(morphology.alone(lone)) >= enough else None


def _among_certain(log_odds: Array, relief: Relief) -> Array:
    """Any scene has a few specks that might be hits. They are believed only among certain ones."""
    hit = relief.seen & (log_odds > 0)
    if not hit.any():
        return np.full_like(log_odds, -np.inf)
    possible = ~lookalikes.fringe(relief) & ~morphology.thin_lines(relief, LONG_LINE)
    # Beside a hit, the network doubts even a pixel that is only noisy.
    rise = np.abs(relief.values - relief.far) / relief.noise
    hit &= possible & ((rise > 4) | (log_odds > 1.5))
    hit &= highest(hit & ((np.abs(relief.heights()) > 4.5) | (rise > 8)), 1)
    certain = hit & (log_odds > FLAGRANT)
    if (
        certain.sum() < 10
    ):  # With so few, a glint of the scene is as likely, unless it outshines it.
        certain &= (log_odds > FLAGRANT + 1.5) | (np.abs(relief.values - 0.5) > 0.7)
    if certain.sum() < max(0.5 * hit.sum(), 10):
        hit &= highest(certain, 2)
    tracks = morphology.follow(certain, relief) & possible
    return np.select([tracks, hit], [np.maximum(log_odds, FLAGRANT), log_odds], -np.inf)


def _decide(log_odds: Array, relief: Relief) -> Array:
    """The chances, pushed to 0 or 1 for tall things: a tenth of a tall hit is still a hit."""
    tallness = np.abs(relief.values - relief.far) / (TALL * relief.noise)
    return 0.5 + 0.5 * np.tanh(log_odds / 2 * np.maximum(tallness, 1))


def _cut(length: int) -> Iterator[Cut]:
    """Into nearly equal parts of at most a tile."""
    edges = np.linspace(0, length, math.ceil(length / TILE) + 1).astype(int).tolist()
    for start, stop in pairwise(edges):
        first = max(start - MARGIN, 0)
        yield Cut(
            slice(start, stop), slice(first, stop + MARGIN), slice(start - first, stop - first)
        )
