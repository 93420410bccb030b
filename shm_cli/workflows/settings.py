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

    @property
    def label(self) -> str:
        """The method as `shm compare` takes it, with its defaults left out: `vb:50/flat`."""
        method, usual = self.method, Method(self.method.engine)
        draws = "" if method.draws == usual.draws else f":{method.draws}"
        prior = "" if method.prior == usual.prior and method.tree else f"/{method.prior}"
        return f"{method.engine}{draws}{prior}{'' if method.tree else '/flat'}"
