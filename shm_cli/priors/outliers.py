"""Spikes among compressive readings: residuals that a narrow Gaussian cannot explain."""

from dataclasses import dataclass

import numpy as np

from shm_cli.numerics.arrays import Array

# How much better, in nats, a model with spikes must fit before they are believed.
EVIDENCE = 15.0


@dataclass(frozen=True)
class Outliers:
    """Each reading's chance of holding a spike, and the spike's expected size."""

    chance: Array
    size: Array

    def remove(self, residual: Array) -> Array:
        """The residual without spikes, scaled up for the readings that they spoiled."""
        return (1 - self.chance) * residual / (1 - self.chance.mean())


def find_outliers(residual: Array, unit: Array | float = 1.0) -> Outliers | None:
    """Fit a Gaussian core and a broad Gaussian of any mean by EM; None if the core suffices.

    `unit` is in proportion to each reading's usual residual, where they differ.
    """
    residual = residual / unit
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
        core = max((1 - chance) @ residual**2 / (len(residual) - found + 1), 1e-12 * plain)
        spread = max(chance @ (residual - mean) ** 2 / found, 4 * core)
    if np.sum(log_both - _log_normal(residual, plain)) < EVIDENCE:
        return None
    return Outliers(chance, chance * residual * unit)


def _log_normal(deviation: Array, variance: float) -> Array:
    return -0.5 * (deviation**2 / variance + np.log(variance))
