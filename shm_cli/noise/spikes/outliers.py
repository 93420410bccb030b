"""Spikes among compressive readings: residuals that a narrow Gaussian cannot explain."""

from dataclasses import dataclass

import numpy as np

from shm_cli.numerics.arrays import Array

# How much better, in nats, a model with spikes must fit before they are believed.
EVIDENCE = 15.0


@dataclass(frozen=True)
class Outliers:
    """The spikes in a residual.

    Attributes:
        size: Each reading's expected spike.
        cleaned: What message passing takes for the residual: its score, scaled to a slope of 1.
    """

    size: Array
    cleaned: Array


def find_outliers(residual: Array, unit: Array | float = 1.0) -> Outliers | None:
    """Fit a Gaussian core and a broad Gaussian of any mean by EM; None if the core suffices.

    `unit` is in proportion to each reading's usual residual, where they differ.
    """
    # Spikes of one sign shift the readings' mean, and with it every other residual.
    residual = residual / unit
    residual = residual - np.median(residual)
    plain = float(np.mean(residual**2))
    core = float(np.median(residual**2)) / 0.455
    if not core > 0:
        return None
    rate, mean, spread = 0.05, 0.0, max(9 * core, 10 * plain)
    for _ in range(15):
        log_core = np.log(1 - rate) + _log_normal(residual, core)
        log_slab = np.log(rate) + _log_normal(residual - mean, spread)
        log_both = np.logaddexp(log_core, log_slab)
        chance = np.exp(log_slab - log_both)
        found = chance.sum() + 1e-9
        rate, mean = min(found / len(residual), 0.4), chance @ residual / found
        residual = residual - (1 - chance) @ residual / (len(residual) - found + 1)
        core = max((1 - chance) @ residual**2 / (len(residual) - found + 1), 1e-12 * plain)
        spread = max(chance @ (residual - mean) ** 2 / found, 4 * core)
    if np.sum(log_both - _log_normal(residual, plain)) < EVIDENCE:
        return None
    pulls = residual / core, (residual - mean) / spread
    score = (1 - chance) * pulls[0] + chance * pulls[1]
    slopes = (
        (1 - chance) / core + chance / spread - chance * (1 - chance) * np.subtract(*pulls) ** 2
    )
    slope = max(float(slopes.mean()), 0.2 / core)
    return Outliers((residual - core * score) * unit, score / slope * unit)


def _log_normal(deviation: Array, variance: float) -> Array:
    return -0.5 * (deviation**2 / variance + np.log(variance))
