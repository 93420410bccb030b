"""The user's own denoiser, `f(picture, sigma)`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shm_cli.core.errors import InputError
from shm_cli.denoisers.base import Estimate, Levels, Prior
from shm_cli.numerics.arrays import Array
from shm_cli.operators.checks import require_real, spell

UserDenoiser = Callable[[Array, float], ArrayLike]


@dataclass(frozen=True)
class CustomDenoiser:
    """Shows `function` whole pictures in the user's units, `offset` + `scale` times an engine's."""

    function: UserDenoiser
    offset: float
    scale: float

    def as_prior(self) -> Prior:
        return Prior(self, self, learned=True)

    def __call__(
        self, noisy: Array, levels: Levels, views: range = range(1), guide: Array | None = None
    ) -> Estimate:
        """Levels that differ are handed on as their root mean square."""
        sigma = self.scale * math.sqrt(np.mean(levels.variance))
        returned = self.function(self.offset + self.scale * noisy.astype(np.float64), sigma)
        if returned is None:
            raise InputError("the denoiser returned None; it must return the denoised picture")
        try:
            picture = np.asarray(returned)
        except (TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"the denoiser must return one array: {error}") from error
        if picture.shape != noisy.shape:
            raise InputError(
                f"the denoiser was given a {spell(noisy.shape)} picture, "
                f"but returned {spell(picture.shape)}"
            )
        require_real(picture.dtype, "what the denoiser returns")
        if not np.isfinite(picture).all():
            raise InputError(f"the denoiser returned NaN or infinite values at sigma {sigma:.3g}")
        return Estimate(
            ((picture.astype(np.float64) - self.offset) / self.scale).astype(np.float32)
        )
