"""What a denoiser is told, and what it gives."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from shm_cli.numerics.arrays import Array

# An engine's picture has a contrast of about 1, and float32 cannot show much less beside it.
LEAST_LEVEL = 1e-4
_LEAST_BAND = 1e-4


class Levels(NamedTuple):
    """The noise in each coefficient of the sliding 8×8 DCT.

    A coefficient's variance is the mean of `variance` over its block, times its band's entry in
    `spectrum`.

    Attributes:
        variance: Positive; for each pixel, or one for all.
        spectrum: The 64 bands row by row, with a mean of 1. None for white noise.
        gain: How fast a pixel's variance grows with its own value, as that of photon counts does.
    """

    variance: Array | float
    spectrum: Array | None = None
    gain: float = 0.0

    @property
    def bands(self) -> Array:
        """The spectrum as an 8×8 array."""
        if self.spectrum is None:
            return np.ones((8, 8), np.float32)
        return self.spectrum.reshape(8, 8).astype(np.float32).clip(_LEAST_BAND)


class Estimate(NamedTuple):
    """A posterior mean. `jacobian.py` finds the rest for a denoiser that does not give it.

    Attributes:
        variance: Each pixel's posterior variance.
        divergence: The share of each pixel's own noise that the mean keeps.
    """

    mean: Array
    variance: Array | None = None
    divergence: Array | None = None


class Denoiser(Protocol):
    def __call__(
        self, noisy: Array, levels: Levels, views: range = range(1), guide: Array | None = None
    ) -> Estimate:
        """Denoise a grey picture.

        Args:
            views: The turned, mirrored and shifted views to average over (the self-ensemble).
            guide: Another channel of the same scene, denoised, in units of its own noise level.
                A denoiser may ignore either.
        """


@dataclass(frozen=True)
class Prior:
    """A picture prior, as the denoisers that follow from it.

    Attributes:
        quick: Good enough while the picture is still far off.
        full: The usual one.
        deep: A slower and better one, if there is any.
        views: How many views the last estimates average over, at most.
        pixels: How many pixels those views may have in all.
        multiscale: Whether the last estimate takes in one of the picture at half its size.
        learned: Whether weights may be used, to infer the noise and to find spikes too.
    """

    quick: Denoiser
    full: Denoiser
    learned: bool
    deep: Denoiser | None = None
    views: int = 1
    pixels: float = math.inf
    multiscale: bool = False

    def at(self, effort: str) -> "Prior":
        if effort == "fast":
            return replace(self, full=self.quick, pixels=2**20)
        if effort == "best":
            return replace(self, full=self.deep or self.full, views=8, multiscale=True)
        return replace(self, views=4, pixels=2**20, multiscale=True)

    @property
    def quick_cost(self) -> float:
        """Roughly, in passes of `full`."""
        if self.quick is self.full:
            return 1.0
        return 0.1 if self.full is self.deep else 0.35

    def is_large(self, pixels: int) -> bool:
        """Whether so many pixels are worth a cheaper way: even one view is over the budget."""
        return pixels > self.pixels

    def last_passes(self, pixels: int, guided: bool = False) -> float:
        """What the last estimate of so many pixels usually costs."""
        if guided and self.multiscale and self.is_large(pixels):
            return 0.3 + self.quick_cost / 2
        views = self.views_of(pixels)
        return views + self.multiscale * ((views + 1) // 2) / 4

    def views_of(self, pixels: int) -> int:
        return max(int(min(self.views, self.pixels / pixels)), 1)
