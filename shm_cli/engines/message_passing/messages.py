"""The linear half of message passing: from an estimate to the next noisy picture.

Both forms correct for what the estimate has already taken from the readings. That leaves a picture
whose error is white and Gaussian, and a residual in which every reading is predicted as if it had
not been used.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from shm_cli.core.problem import Problem
from shm_cli.denoisers.base import LEAST_LEVEL
from shm_cli.engines.message_passing.regions import Regions
from shm_cli.noise.spikes.outliers import Outliers, find_outliers
from shm_cli.numerics.arrays import Array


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

    def toward(self, new: "Message", share: float) -> "Message":
        """`new`, damped: only `share` of the way is gone."""
        if share == 1:
            return new
        return replace(
            new,
            noisy=self.noisy + share * (new.noisy - self.noisy),
            variance=self.variance + share * (new.variance - self.variance),
            residual=self.residual + share * (new.residual - self.residual),
        )


class LinearStep(ABC):
    """`row_energy` is the mean squared norm of the operator's rows."""

    def __init__(self, problem: Problem, row_energy: float, regions: Regions | None = None) -> None:
        self.operator, self.readings, self.spikes = (
            problem.operator,
            problem.readings,
            problem.spikes,
        )
        self.row_energy, self.regions = row_energy, regions or Regions.whole(problem.operator)
        self.column_energy = row_energy * self.regions.ratio
        # Even a perfect estimate leaves the noise, if the user knows of any.
        least: Array | float = (problem.noise_std or 0) ** 2
        self.noise_variances: Array | None = None
        if problem.noise_map is not None:
            self.noise_variances = problem.noise_map**2 + row_energy * LEAST_LEVEL**2
            least = 1 / self.regions.over_readings(1 / self.noise_variances)
        self.least_variance = least / self.column_energy + LEAST_LEVEL**2

    @abstractmethod
    def first(self) -> Message: ...

    @abstractmethod
    def next(self, last: Message, estimate: Array, divergence: Array) -> Message: ...

    def _message(self, start: Array, target: Array, error: Array, repaired: float) -> Message:
        """`start` plus the back projection of what its readings lack of `target`.

        `error` is the mean squared error expected of `start`, and the back projection mends the
        share `repaired` of it.
        """
        residual, back, outliers = self._misfit(start, target, error)
        total = self.regions.over_readings(residual**2)
        noisy = start + self.regions.to_pixels(1 / self.column_energy) * back
        mended = repaired * np.minimum(error, total / self.row_energy)
        variance = np.maximum(total / self.column_energy - mended, self.least_variance)
        noise_variance = total - self.row_energy * error
        return Message(noisy.astype(np.float32), variance, residual, noise_variance, outliers)

    def _misfit(
        self, start: Array, target: Array, error: Array
    ) -> tuple[Array, Array, Outliers | None]:
        """The residual, weighted and without spikes, and its back projection."""
        if self.noise_variances is None and not self.spikes and start.any():
            return *self.operator.misfit(start, target), None
        residual = target - self.operator.forward(start) if start.any() else target
        if self.noise_variances is not None:
            residual = residual * self._weights(self.noise_variances, error)
        outliers = self._outliers(residual) if self.spikes else None
        if outliers is not None:
            residual = outliers.cleaned
        return residual, self.operator.adjoint(residual.astype(np.float32)), outliers

    def _weights(self, noise_variances: Array, error: Array) -> Array:
        """As in GAMP: the inverse of what each residual should hold, with a mean of 1."""
        weights = 1 / (noise_variances + self.regions.to_readings(self.row_energy * error))
        return weights / self.regions.to_readings(self.regions.over_readings(weights))

    def _outliers(self, residual: Array) -> Outliers | None:
        # Each region's usual residual: the mean size, with whatever is far above it cut down.
        usual = np.full_like(residual, np.inf)
        for _ in range(4):
            sizes = np.minimum(np.abs(residual), 3 * usual)
            usual = self.regions.to_readings(self.regions.over_readings(sizes))
        return find_outliers(residual, usual + 1e-6 * usual.max() + 1e-300)


class DAmp(LinearStep):
    """D-AMP, for a matrix of independent entries: the residual takes the Onsager correction."""

    def first(self) -> Message:
        start = np.zeros(self.operator.picture_shape)
        return self._message(start, self.readings, np.ones(1), repaired=0)

    def next(self, last: Message, estimate: Array, divergence: Array) -> Message:
        onsager = divergence / self.operator.ratio * last.residual
        error = divergence * last.variance
        return self._message(estimate, self.readings + onsager, error, repaired=0)


class Oamp(LinearStep):
    """Orthogonal AMP, for orthogonal rows: the estimate is made free of divergence."""

    def first(self) -> Message:
        start = np.zeros(self.operator.picture_shape)
        everything = self.regions.over_readings(self.readings**2) / self.row_energy
        if self.noise_variances is not None:  # The noisiest readings would be all of that.
            everything = np.minimum(everything, 1)
        return self._message(start, self.readings, everything, repaired=1)

    def next(self, last: Message, estimate: Array, divergence: Array) -> Message:
        odds = divergence / (1 - divergence)
        extrinsic = estimate + self.regions.to_pixels(odds) * (estimate - last.noisy)
        return self._message(extrinsic, self.readings, odds * last.variance, repaired=1)
