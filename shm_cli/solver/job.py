"""What a solver is asked to do, and what its caller wants to see of it."""

from dataclasses import dataclass, field, replace

from shm_cli.core.catalogue import FRAMES
from shm_cli.core.errors import UsageError
from shm_cli.core.method import Method
from shm_cli.denoisers.custom import UserDenoiser
from shm_cli.engines.loop import Checkpoint, Progress
from shm_cli.noise.options import NoiseOptions


@dataclass(frozen=True)
class Job:
    """Each field but `noise` is the keyword of `denoise` or `recover` with the same name."""

    method: Method
    denoiser: UserDenoiser | None = None
    noise: NoiseOptions = field(default_factory=NoiseOptions)
    spikes: bool = True
    spikes_only: bool = False
    frames: str = "together"
    bayer: bool = False
    seed: int = 0
    nonnegative: bool = False

    def __post_init__(self) -> None:
        if self.denoiser is not None and not callable(self.denoiser):
            raise UsageError(
                f"denoiser must be a function of a picture and sigma, not {self.denoiser!r}"
            )
        if self.denoiser is not None and self.method.engine != "amp":
            raise UsageError(
                f"engine {self.method.engine} has a prior and takes no denoiser; use amp"
            )
        if self.frames not in FRAMES:
            raise UsageError(f"frames must be {' or '.join(FRAMES)}, not {self.frames!r}")
        if self.spikes_only and not self.spikes:
            raise UsageError("with spikes only and no spikes, there is nothing to do")

    @property
    def joins_frames(self) -> bool:
        own_prior = self.method.engine == "amp" and self.denoiser is None
        return self.frames == "together" and own_prior and not self.spikes_only

    @property
    def is_the_papers_model(self) -> bool:
        """White noise and spikes, both of which the paper's engines infer by themselves."""
        return self.method.engine != "amp" and self.noise.model == "white" and not self.spikes_only


@dataclass(frozen=True)
class Watch:
    """As the keywords of `recover`; `spikes` says whether a map of those found is wanted."""

    std: bool = False
    progress: Progress | None = None
    checkpoint: Checkpoint | None = None
    spikes: bool = True

    def of_part(self, number: int, parts: int, span: int = 1) -> "Watch":
        """For `span` of several equal parts of the work, such as the frames of a stack."""
        if (progress := self.progress) is None:
            return self
        return replace(
            self, progress=lambda done, most: progress(number * most + span * done, parts * most)
        )
