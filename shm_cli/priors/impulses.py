"""Spikes in a picture, found blind: pixels that their neighbours cannot explain.

A pixel is the scene's, and follows its forecast; or it is a spike of one of many kinds. The rate
of each kind is learned by EM, so the rate, sign and size of the spikes all come from the picture.
"""

from dataclasses import dataclass

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import dilate
from shm_cli.priors.neighbours import Forecast, Forecaster, forecasts

ROUNDS = 4
SUSPECT = 0.02  # Only a pixel this far into a tail of its forecast is weighed at all.
VALUE_BINS = 16
P = dict(ev=20.0, tail=0.01, nu=3.0, amin=8.0, pen=2.0)


@dataclass(frozen=True)
class Impulses:
    """Each pixel's chance of being a spike, and the picture with the spikes forecast away."""

    chance: Array
    cleaned: Array


def find_impulses(picture: Array, seen: Array, forecaster: Forecaster) -> Impulses:
    """Look for spikes among the pixels that were `seen`."""
    least = least_spread(picture, seen)
    values, chance = picture.ravel(), np.zeros(picture.size, np.float32)
    cleaned = picture.astype(np.float32)
    stuck = np.array([values[seen.ravel()].min(), values[seen.ravel()].max()])
    revisit = seen
    for _ in range(ROUNDS):
        # A spike spoils its neighbours' forecasts, so those found so far are hidden from them.
        found = chance.reshape(picture.shape) > 0.5
        parts = forecasts(forecaster, picture, seen & ~found, np.flatnonzero(revisit), least)
        suspects, forecast = _suspects(parts, values, stuck)
        chance[:] = 0
        if suspects.size:
            ratios = _likelihood_ratios(values[suspects], forecast, stuck, least)
            chance[suspects] = _posterior(ratios, int(seen.sum()))
        if np.array_equal(chance > 0.5, found.ravel()):
            break
        revisit = seen & dilate(chance.reshape(picture.shape) > 0.5)
        revisit.flat[suspects] = True
    cleaned.flat[suspects] = (1 - chance[suspects]) * values[suspects] + chance[suspects] * forecast.expected()
    return Impulses(chance.reshape(picture.shape), cleaned)


def least_spread(picture: Array, seen: Array) -> float:
    """A difference too small to mean anything, so that a flat patch does not forecast exactly."""
    values = picture[seen]
    steps = np.abs(np.diff(values))
    span = float(np.ptp(np.quantile(values, [0.02, 0.98]))) or float(np.ptp(values)) or 1.0
    return min(span / 800, 0.3 * float(np.median(steps[steps > 0]))) if steps.any() else span


def _suspects(parts, values: Array, stuck: Array) -> tuple[Array, Forecast]:
    pixels, kept = [], []
    for some, forecast in parts:
        odd = np.abs(forecast.below(values[some]) - 0.5) > 0.5 - SUSPECT
        pixels.append(some[odd])
        kept.append(forecast.only(odd))
    joined = (np.hstack(each) for each in zip(*((f.weight, f.mean, f.scale) for f in kept)))
    return np.concatenate(pixels), Forecast(*joined)


def _likelihood_ratios(values: Array, forecast: Forecast, extremes: Array, least: float) -> Array:
    """How much likelier each kind of spike (a row) makes each value than the scene does."""
    excess = values - forecast.expected()
    spread = np.sqrt(forecast.variance())
    # Scenes hold surprises of their own, such as glints, more often than logistic tails allow.
    surprise = P["tail"] / spread / (1 + np.abs(excess / spread)) ** (P["nu"] + 1)
    scene = forecast.density(values).astype(np.float64) + surprise + 1e-30
    # A value at the end of the range may have been clipped, and stands for all beyond it.
    below = forecast.below(values)
    beyond = np.select([values == extremes[0], values == extremes[1]], [below, 1 - below], 0)
    scene += beyond.clip(0) / least

    kinds = []
    # Added spikes, of either sign, uniform up to each of a ladder of sizes.
    size = P["amin"] * float(np.median(spread))
    size = max(size, float(np.abs(excess).max()) / 2**12)
    while size < 2 * np.abs(excess).max() or not kinds:
        kinds += [np.abs(below - forecast.below(values - sign * size)) / size for sign in (1, -1)]
        size *= 2
    # Spikes that replace the pixel, by a value within a part of the range or by an exact one.
    edges = np.linspace(*extremes, VALUE_BINS + 1)
    part = np.searchsorted(edges[1:-1], values)
    kinds += [(part == number) / max(edges[1] - edges[0], least) for number in range(VALUE_BINS)]
    exact, counts = np.unique(values, return_counts=True)
    common = exact[np.argsort(-counts)[:3]]
    kinds += [(values == value) / least for value in common if np.sum(values == value) > 4]
    return (np.array(kinds) / scene).clip(0, 1e30).astype(np.float32)


def _posterior(ratios: Array, pixels: int) -> Array:
    """Each suspect's chance of being a spike, or 0 for all if spikes are not evident."""
    rates = np.full(len(ratios), 0.01 / len(ratios), np.float32)
    for _ in range(40):
        total = 1 - rates.sum() + rates @ ratios
        counts = rates * (ratios @ (1 / total))
        rates = counts / max(pixels, 2 * counts.sum())
    odds = rates @ ratios / (1 - rates.sum())
    evidence = np.log1p(odds).sum() + pixels * np.log1p(-rates.sum())
    if P.get("log"): print('evidence', evidence, 'rate', rates.sum(), 'found', (odds>1).sum())
    return odds / (1 + odds) * (evidence > P["ev"])
