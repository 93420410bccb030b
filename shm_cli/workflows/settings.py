"""Everything besides its files that decides a result of `cs-recover` or `denoise`."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from shm_cli.core.method import Method
from shm_cli.instruments.readings import Loader
from shm_cli.instruments.setup import Setup
from shm_cli.noise.options import NoiseOptions
from shm_cli.noise.readings import photon_variance
from shm_cli.numerics.arrays import Array
from shm_cli.solver.job import Job

_IN_JOURNAL_V1 = ("method", "setup", "spikes", "seed", "noise_std", "data_range")


@dataclass(frozen=True)
class Settings:
    """Each plain field is the option of the same name."""

    method: Method
    setup: Setup
    spikes: bool
    seed: int = 0
    noise_std: float | None = None
    data_range: float | None = None
    noise_model: str | None = None
    gain: float | None = None
    offset: float | None = None
    read_noise: float | None = None
    noise_map: str | None = None
    spikes_only: bool = False
    frames: str = "together"
    bayer: bool = False
    nonnegative: bool = False

    def __post_init__(self) -> None:
        self.job(None if self.noise_map is None else np.ones(1))  # Refuses what does not agree.

    @property
    def sources(self) -> list[str]:
        """The files that the options name."""
        return [*self.setup.sources, *filter(None, [self.noise_map])]

    def job(self, noise_map: Array | None = None) -> Job:
        """`noise_map` holds the values of the file of that name."""
        calibration = self.gain, self.offset, self.read_noise
        noise = NoiseOptions(self.noise_model, self.noise_std, *calibration, noise_map)
        choices = self.spikes, self.spikes_only, self.frames, self.bayer
        return Job(self.method, None, noise, *choices, self.seed, self.nonnegative)

    def loader(self) -> Loader:
        """What reads real readings, and gives each its noise."""
        counted = None if self.gain is None else partial(photon_variance, self.job().noise)
        return Loader(self.setup, self.noise_map, counted)

    def decisive(self) -> dict[str, Any]:
        """What a journal compares. A file counts by its contents and its role, not by its name.

        Settings that version 1 of the journal lacks are left out while they have their defaults.
        """
        settings = asdict(self) | {"setup": self.setup.without_file_names()}
        settings["noise_map"] = None if self.noise_map is None else True
        return {
            name: value
            for name, value in settings.items()
            if name in _IN_JOURNAL_V1 or value != getattr(Settings, name)
        }
