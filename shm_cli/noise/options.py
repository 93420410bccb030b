"""What the user says of the noise. The rest is inferred."""

import math
from dataclasses import dataclass

import numpy as np

from shm_cli.core.catalogue import NOISE_MODELS
from shm_cli.core.errors import InputError, UsageError
from shm_cli.numerics.arrays import Array


@dataclass(frozen=True)
class NoiseOptions:
    """Each field is the keyword of `denoise` with the same name, in the data's units.

    `noise_map` has the channels on its first axis, and may have one for all.
    """

    noise_model: str | None = None
    noise_std: float | None = None
    gain: float | None = None
    offset: float | None = None
    read_noise: float | None = None
    noise_map: Array | None = None

    def __post_init__(self) -> None:
        if self.noise_model not in (None, *NOISE_MODELS):
            choices = ", ".join(NOISE_MODELS)
            raise UsageError(f"unknown noise_model {self.noise_model!r}; choose from {choices}")
        for name in ("noise_std", "read_noise"):
            if (value := getattr(self, name)) is not None and not 0 <= value < math.inf:
                raise UsageError(f"{name} must be a finite number, 0 or more, not {value}")
        if self.gain is not None and not 0 < self.gain < math.inf:
            raise UsageError(f"gain must be a positive number, not {self.gain}")
        if self.offset is not None and not math.isfinite(self.offset):
            raise UsageError(f"offset must be a finite number, not {self.offset}")
        if self.gain is None and (self.offset is not None or self.read_noise is not None):
            raise UsageError("an offset or a read noise needs the gain too")
        if self.noise_map is not None:
            known = self.noise_map[np.isfinite(self.noise_map)]
            if not known.size or known.min() < 0:
                raise InputError("a noise map holds standard deviations, which are 0 or more")
        levels = {"noise level": self.noise_std, "gain": self.gain, "noise map": self.noise_map}
        given = [name for name, value in levels.items() if value is not None]
        if len(given) > 1:
            raise UsageError(f"a {given[0]} and a {given[1]} both set the noise; give one of them")
        if self.noise_model == "white" and self.is_calibrated:
            raise UsageError(f"white noise has one level everywhere, so it takes no {given[0]}")

    @property
    def model(self) -> str:
        return self.noise_model or ("auto" if self.noise_std is None else "white")

    @property
    def is_calibrated(self) -> bool:
        """Whether the user gave a level that differs from pixel to pixel."""
        return self.gain is not None or self.noise_map is not None

    @property
    def is_inferred(self) -> bool:
        return self.noise_std is None and not self.is_calibrated
