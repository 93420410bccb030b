"""A denoiser for pictures that keep within bounds, as light does not go below 0."""

from dataclasses import dataclass, replace

import numpy as np

from shm_cli.core.problem import Bounds
from shm_cli.denoisers.base import Denoiser, Estimate, Levels, Prior
from shm_cli.numerics.arrays import Array


@dataclass(frozen=True)
class Bounded:
    inner: Denoiser
    bounds: Bounds

    def __call__(
        self, noisy: Array, levels: Levels, views: range = range(1), guide: Array | None = None
    ) -> Estimate:
        free = self.inner(noisy, levels, views, guide)
        mean = free.mean.clip(*self.bounds).astype(np.float32)
        # A pixel that is held at a bound no longer follows its noise.
        divergence = None if free.divergence is None else free.divergence * (mean == free.mean)
        return Estimate(mean, free.variance, divergence)


def within(prior: Prior, bounds: Bounds | None) -> Prior:
    if bounds is None:
        return prior
    return replace(prior, quick=Bounded(prior.quick, bounds), full=Bounded(prior.full, bounds))
