"""Everything besides its files that decides a result of `cs-recover` or `denoise`."""

from dataclasses import dataclass

from shm_cli.core.method import Method
from shm_cli.instruments.setup import Setup


@dataclass(frozen=True)
class Settings:
    """Each plain field is the option of the same name."""

    method: Method
    setup: Setup
    spikes: bool
    seed: int = 0
    noise_std: float | None = None
    data_range: float | None = None
