"""The linear half of message passing: from an estimate to the next noisy picture.

Both forms correct for what the estimate has already taken from the readings. That leaves a picture
whose error is white and Gaussian, and a residual in which every reading is predicted as if it had
not been used.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from shm_cli.engines.amp.regions import Regions
from shm_cli.numerics.arrays import Array
from shm_cli.operators.base import Operator
from shm_cli.priors.outliers import Outliers, find_outliers

# The picture's contrast is about 1, and float32 cannot show much less than this beside it.
LEAST_LEVEL = 1e-4


@dataclass(frozen=True)
class Message:
    """The picture plus white noise. Arrays that are not pictures or readings go by region.

    Attributes:
        noisy: r.
        variance: s², that of the noise in r.
        residual: What each reading holds beyond its prediction from the others, without spikes.
        noise_variance: The part of the residual's variance that the readings' noise explains.
    """

    noisy: Array
    variance: Array
    residual: Array
    noise_variance: Array
    outliers: Outliers | None


class Messenger(Protocol):
    operator: Operator
    readings: Array
    regions: Regions

    def first(self) -> Message: ...

    def next(self, last: Message, estimate: Array, divergence: Array) -> Message: ...


class Onsager:
    """AMP, for a matrix of independent entries whose rows have the mean energy `row_energy`."""

    def __init__(self, operator: Operator, readings: Array, row_energy: float, spikes: bool):
        self.operator, self.readings, self.spikes = operator, readings, spikes
        self.column_energy = row_energy * operator.ratio
        self.regions = Regions.whole(operator)

    def first(self) -> Message:
        return self._message(np.zeros(self.operator.shape, np.float32), self.readings, 1.0)

    def next(self, last: Message, estimate: Array, divergence: Array) -> Message:
        echo = float(divergence[0]) / self.operator.ratio
        residual = self.readings - self.operator.forward(estimate) + echo * last.residual
        return self._message(estimate, residual, echo * float(last.variance[0]))

    def _message(self, estimate: Array, residual: Array, own_share: float) -> Message:
        residual, outliers = _despiked(residual, self.regions) if self.spikes else (residual, None)
        variance = self.regions.over_readings(residual**2) / self.column_energy
        noisy = estimate + self.operator.adjoint(residual) / np.float32(self.column_energy)
        noise_variance = np.maximum(variance - own_share, 0) * self.column_energy
        return Message(noisy, variance + LEAST_LEVEL**2, residual, noise_variance, outliers)


class Orthogonal:
    """Orthogonal AMP, for orthogonal rows of energy `row_energy`."""

    def __init__(
        self, operator: Operator, readings: Array, row_energy: float, spikes: bool, regions: Regions
    ):
        self.operator, self.readings, self.spikes = operator, readings, spikes
        self.row_energy, self.regions = row_energy, regions

    def first(self) -> Message:
        nothing = np.zeros(self.operator.shape, np.float32)
        return self._message(nothing, np.full(self.regions.count, np.inf))

    def next(self, last: Message, estimate: Array, divergence: Array) -> Message:
        # Take out the part of the estimate that merely repeats the last noisy picture.
        echo = divergence / (1 - divergence)
        fresh = estimate + self.regions.to_pixels(echo) * (estimate - last.noisy)
        return self._message(fresh, echo * last.variance)

    def _message(self, fresh: Array, expected_error: Array) -> Message:
        residual = self.readings - self.operator.forward(fresh)
        residual, outliers = _despiked(residual, self.regions) if self.spikes else (residual, None)
        ratio = self.regions.ratio
        total = self.regions.over_readings(residual**2) / self.row_energy
        error = np.minimum(expected_error, total)
        step = self.regions.to_pixels(1 / (ratio * self.row_energy))
        noisy = fresh + step * self.operator.adjoint(residual.astype(np.float32))
        variance = total / ratio - error + LEAST_LEVEL**2
        return Message(noisy, variance, residual, (total - error) * self.row_energy, outliers)


def _despiked(residual: Array, regions: Regions) -> tuple[Array, Outliers | None]:
    # Each region's usual residual: the mean size, with whatever is far above it cut down.
    usual = np.full_like(residual, np.inf)
    for _ in range(4):
        usual = regions.to_readings(regions.over_readings(np.minimum(np.abs(residual), 3 * usual)))
    outliers = find_outliers(residual, usual + 1e-6 * usual.max() + 1e-300)
    return residual if outliers is None else outliers.remove(residual), outliers
