"""Spikes in a picture, found blind: pixels that their neighbours cannot explain.

A pixel is the scene's, and follows its prediction; or it is a spike of one of many kinds. The rate
of each kind is learned by EM, so the rate, sign and size of the spikes all come from the picture.
"""

from collections.abc import Iterable

import numpy as np

from shm_cli.noise.spikes.blind_spot import Prediction, Predictor, least_spread, predictions
from shm_cli.noise.spikes.morphology import alone, thin_lines
from shm_cli.noise.spikes.relief import Relief
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import dilate

ROUNDS = 7
VALUE_BINS = 16
SUSPECT = 0.1  # The share of each tail of a prediction in which a pixel is weighed at all.
FAR = 4.0  # In widths of the pixel's own prediction.
SURE, ON_A_LINE, HAIL = 8.0, 10.0, 4.5  # In log odds.
SMALLEST_SPIKE = 8.0  # In widths of a typical prediction; anything smaller is noise.


def impulse_log_odds(relief: Relief, by_shape: Array, predictor: Predictor) -> Array:
    """Each pixel's log odds of being a spike, given those that its shape gives it."""
    picture, seen = relief.values, relief.seen
    least = least_spread(picture, seen)
    values = picture.ravel()
    extremes = np.array([picture[seen].min(), picture[seen].max()])
    stuck, revisit = np.array([]), seen
    nudge, at_least = _say_of_shapes(relief, by_shape)
    log_odds = at_least
    for _ in range(ROUNDS):
        # A spike spoils its neighbours' predictions, so those found so far are hidden from them.
        found = log_odds > 0
        parts = predictions(predictor, picture, seen & ~found, np.flatnonzero(revisit), least)
        suspects, prediction = _suspects(parts, values, stuck)
        if not suspects.size:
            break
        far = np.abs(values[suspects] - prediction.expected()) > FAR * prediction.width()
        stuck = _stuck_values(values[suspects[far]], picture[seen])
        spiky = _spike_densities(values[suspects], prediction, extremes, stuck, least)
        scene = _scene_density(values[suspects], prediction, extremes, least)
        odds = np.zeros(picture.shape, np.float32)
        odds.flat[suspects] = _posterior((spiky / scene).astype(np.float32), int(seen.sum()))
        log_odds = np.maximum(np.log(odds + 1e-9) + nudge, at_least)
        if np.sum((log_odds > 0) != found) <= 0.01 * found.sum():
            break
        revisit = seen & (dilate(log_odds > 0) | np.isin(picture, stuck))
        revisit.flat[suspects] = True
    return log_odds


def _say_of_shapes(relief: Relief, by_shape: Array) -> tuple[Array, Array]:
    """What each pixel's shape adds to its log odds, and the least that it lets them be."""
    lines = thin_lines(relief)
    decides = (by_shape > SURE) & (np.abs(relief.values - 0.5) > 2)  # Far outside the scene.
    # In a scene with fine detail of its own, a shape says less.
    smooth = np.mean(np.abs(relief.near - relief.far) > 2 * relief.noise, where=relief.seen) < 0.045
    weight = 0.3 if smooth else 0.15
    tall = relief.seen & (relief.heights() > 6)
    hit = tall & (by_shape > 0)
    crowded = np.mean(alone(hit)) > 0.01 and min(clumping(tall), clumping(hit)) > 1.7
    if smooth and crowded and hit.sum() > 0.75 * tall.sum():
        # Many hits in clumps, and no stars, are a hail of particles: soft spots are theirs too.
        by_shape = by_shape + HAIL * (relief.values - relief.far > 2 * relief.noise)
        decides = by_shape > 0
    nudge = np.where(lines, -ON_A_LINE, weight * by_shape.clip(-SURE, SURE))
    return nudge, np.where(decides & ~lines, by_shape, -np.inf)


def clumping(hit: Array) -> float:
    """How many times as often hits lie side by side as independent ones would."""
    pairs = np.sum(hit[1:] & hit[:-1]) + np.sum(hit[:, 1:] & hit[:, :-1])
    return float(pairs / (2 * hit.sum() * hit.mean() + 3))


def _suspects(
    parts: Iterable[tuple[Array, Prediction]], values: Array, stuck: Array
) -> tuple[Array, Prediction]:
    """The pixels worth weighing: those far into a tail of their prediction, or at a stuck value."""
    pixels, kept = [], []
    for some, prediction in parts:
        odd = np.abs(prediction.below(values[some]) - 0.5) > 0.5 - SUSPECT
        odd |= np.isin(values[some], stuck)
        pixels.append(some[odd])
        kept.append([each[:, odd] for each in prediction])
    return np.concatenate(pixels), Prediction(*map(np.hstack, zip(*kept, strict=True)))


def _stuck_values(outlying: Array, everything: Array) -> Array:
    """Exact values that many outlying pixels share, as salt and pepper do, and few others."""
    exact, counts = np.unique(outlying, return_counts=True)
    commonest = np.argsort(-counts)[:3]
    exact, counts = exact[commonest], counts[commonest]
    # In a picture with few grey levels, or one that is clipped, some values are simply common.
    totals = np.sum(everything == exact[:, None], axis=1)
    return exact[(counts > 4 + 0.03 * len(outlying)) & (counts > 0.1 * totals)]


def _scene_density(values: Array, prediction: Prediction, extremes: Array, least: float) -> Array:
    width = prediction.width()
    distance = np.abs(values - prediction.expected()).astype(np.float64) / width
    # Scenes hold surprises of their own, such as glints, more often than logistic tails allow.
    surprise = 0.01 / width / (1 + distance) ** 4
    # A value at the end of the range may have been clipped, and then stands for all beyond it.
    below = prediction.below(values)
    clipped = np.select([values == extremes[0], values == extremes[1]], [below, 1 - below], 0)
    clipped *= np.sum(values == extremes[0]) + np.sum(values == extremes[1]) > 2
    return prediction.density(values) + surprise + clipped.clip(0) / least + 1e-25


def _spike_densities(
    values: Array, prediction: Prediction, extremes: Array, stuck: Array, least: float
) -> Array:
    """The density of each value under each kind of spike, one kind a row."""
    # Added spikes, of either sign, uniform up to each of a ladder of sizes.
    largest = float(np.abs(values - prediction.expected()).max())
    smallest = SMALLEST_SPIKE * float(np.median(prediction.width()))
    sizes = np.geomspace(smallest, max(1.2 * largest, smallest), 10)
    below = prediction.below(values)
    added = [np.abs((below - prediction.below(values - size)) / size) for size in (*sizes, *-sizes)]
    # Spikes that replace the pixel, by any value within a part of the range or by an exact one.
    edges = np.linspace(extremes[0], extremes[1], VALUE_BINS + 1)
    part = np.searchsorted(edges[1:-1], values)
    ranged = [(part == number) / max(edges[1] - edges[0], least) for number in range(VALUE_BINS)]
    exact = [(values == value) / least for value in stuck]
    return np.array(added + ranged + exact, dtype=np.float32)


def _posterior(ratios: Array, pixels: int) -> Array:
    """Each suspect's chance of being a spike, from its likelihood ratio for each kind."""
    rates = np.full(len(ratios), 0.01 / len(ratios), np.float32)
    for _ in range(40):
        counts = rates * (ratios @ (1 / (1 - rates.sum() + rates @ ratios)))
        rates = counts / max(pixels, 2 * counts.sum())
        rates[rates < 1e-12] = 0
    odds = rates @ ratios / (1 - rates.sum())
    evidence = np.log1p(odds).sum() + pixels * np.log1p(-rates.sum())
    # Any photograph has a few specks. With no more evidence than they give, only flagrant ones go.
    if evidence < 20 + 3e-4 * pixels:
        odds *= odds > 1e3
    return odds
