"""What an engine is given."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shm_cli.numerics.arrays import Array

if TYPE_CHECKING:
    from shm_cli.denoisers.custom import CustomDenoiser
    from shm_cli.operators.base import Operator


class Bounds(NamedTuple):
    """The lowest and the highest value that each pixel, or all of them, can have."""

    low: Array | float
    high: Array | float = np.inf


@dataclass(frozen=True)
class Problem:
    """Readings y = H f + w + n of one grey picture f, with spikes w and Gaussian noise n.

    The readings are standardised: f has a mean near 0 and a standard deviation near 1, whatever
    the data's gain and offset were. The operator keeps its own gain, which may be anything.

    Attributes:
        operator: H.
        readings: y, finite, float64, of shape (operator.count,).
        noise_std: The level of n if it is known; the root mean square of `noise_map` if that is.
        spikes: Whether to model w.
        std: Whether the result must hold each pixel's standard deviation.
        denoiser: The user's own, in these units, to stand in for the prior.
        noise_map: The level of each reading's n, if they differ.
        bounds: What f keeps within. An engine may ignore them, since the result is clipped.
        guide: The scene's brightness, if f is one of its colours, as a denoiser takes it.
        noise_model: What n may be like, if its level is unknown and the readings form a picture.
    """

    operator: "Operator"
    readings: Array
    noise_std: float | None = None
    spikes: bool = False
    std: bool = False
    denoiser: "CustomDenoiser | None" = None
    noise_map: Array | None = None
    bounds: Bounds | None = None
    guide: Array | None = None
    noise_model: str = "white"
