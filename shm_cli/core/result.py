"""What an engine returns, and what `recover` and `denoise` hand to the caller."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from shm_cli.numerics.arrays import Array


@dataclass(frozen=True)
class Result:
    """A picture and what is known about it, in the units of the data that was given.

    Attributes:
        picture: The posterior mean, unclipped.
        noise_std: The level of the Gaussian noise in the readings, given or inferred.
        iterations: How many iterations ran.
        converged: Whether the engine stopped because it had settled.
        predicted_mse: The squared error that the model expects of a pixel, on average.
        std: Each pixel's standard deviation, if it was asked for.
        spikes: The spike found in each reading (each pixel, in denoising), if they were modelled.
        history: How much the picture changed in each iteration, relative to its contrast.
        warnings: Anything that the user should know before trusting the picture.
        diagnostics: An engine's own figures, as plain numbers and strings.
        trace: MCMC's draws of chosen quantities, each of shape (chains, draws, ...).
        atoms: Those of a learned basis. Atoms 1 to 3 are roots, and k is a child of k // 4.
    """

    picture: Array
    noise_std: float
    iterations: int = 0
    converged: bool = False
    predicted_mse: float | None = None
    std: Array | None = None
    spikes: Array | None = None
    history: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()
    diagnostics: dict[str, Any] = field(default_factory=dict)
    trace: dict[str, Array] = field(default_factory=dict)
    atoms: Array | None = None

    def with_arrays(self, change: Callable[[Array], Array]) -> "Result":
        """With `change` applied to the picture, its standard deviation and the spikes."""
        std, spikes = (None if each is None else change(each) for each in (self.std, self.spikes))
        return replace(self, picture=change(self.picture), std=std, spikes=spikes)

    def predicted_psnr_db(self, data_range: float | None = None) -> float | None:
        """The PSNR that the model expects, over `data_range` or else the picture's own range."""
        picture = np.abs(self.picture) if np.iscomplexobj(self.picture) else self.picture
        peak = float(np.ptp(picture)) if data_range is None else data_range
        if not self.predicted_mse or peak <= 0:
            return None
        return 20 * math.log10(peak) - 10 * math.log10(self.predicted_mse)


def summarise(parts: Sequence[Result]) -> Result:
    """The first of several channels or frames, with the figures and warnings of them all."""
    errors = [part.predicted_mse for part in parts if part.predicted_mse is not None]
    return replace(
        parts[0],
        noise_std=math.hypot(*(part.noise_std for part in parts)) / math.sqrt(len(parts)),
        iterations=max(part.iterations for part in parts),
        converged=all(part.converged for part in parts),
        predicted_mse=sum(errors) / len(errors) if errors else None,
        warnings=tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )
