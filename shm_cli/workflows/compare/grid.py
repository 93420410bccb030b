"""Pictures × methods × ratios × noise levels × seeds, as a batch of tasks."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shm_cli.batch.task import Task
from shm_cli.core.errors import ShmError
from shm_cli.files.pictures import open_picture
from shm_cli.files.sources import Source
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup
from shm_cli.workflows.compare.methods import ComparedMethod
from shm_cli.workflows.compare.trial import Trial
from shm_cli.workflows.inputs import Input

_BYTES_A_VALUE = 600  # A method's working arrays, for each pixel of each channel.
_MATRIX_COPIES = 5  # The matrix, and what the hungriest baseline derives from it.


@dataclass(frozen=True)
class Grid:
    """One field for each option of the same name. Denoising has the one ratio None."""

    methods: tuple[ComparedMethod, ...]
    ratios: tuple[float | None, ...]
    noise_levels: tuple[float, ...]
    seeds: tuple[int, ...]
    spikes: bool
    add_spikes: float = 0.0
    operator: str | None = None
    ordering: str | None = None
    noise_std: float | None = None
    data_range: float | None = None

    def tasks(self, inputs: Sequence[Input], folder: Path) -> list[Task]:
        """The trials, with those that share a matrix next to each other."""
        return [
            self._task(item, compared, setup, folder, memory)
            for setup in self._setups()
            for item in inputs
            for memory in [_memory(item, setup)]
            for compared in self.methods
        ]

    def _setups(self) -> Iterator[Setup]:
        for ratio, noise, seed in itertools.product(self.ratios, self.noise_levels, self.seeds):
            yield Setup(
                self.operator,
                ratio,
                self.ordering,
                add_noise=noise,
                add_spikes=self.add_spikes,
                seed=seed,
            )

    def _task(
        self, item: Input, compared: ComparedMethod, setup: Setup, folder: Path, memory: int
    ) -> Task:
        place = {"ratio": setup.ratio, "noise": setup.add_noise, "seed": setup.seed}
        words = [compared.text, *(f"{k} {v}" for k, v in place.items() if v is not None)]
        name = "_".join(re.sub(r"[^\w.]+", "-", word) for word in words)
        output = folder / "pictures" / item.stem / f"{name}.npy"
        trial = Trial(
            item.source, compared, setup, self.spikes, self.noise_std, self.data_range, output
        )
        settings = self._settings(compared)
        return Task(
            name=", ".join([item.source, *words]),
            work=trial.run,
            row={
                "input": item.source,
                "output": str(output),
                "method": compared.text,
                "ratio": setup.ratio,
                "picture": item.relative.as_posix(),
                "add_noise": setup.add_noise,
                "seed": setup.seed,
                "settings": settings,
            },
            inputs=(item.path,),
            outputs=trial.outputs,
            settings=settings
            | place
            | {"operator": self.operator, "variable": Source.parse(item.source).name},
            memory=memory,
        )

    def _settings(self, compared: ComparedMethod) -> dict[str, Any]:
        """Whatever else changes a result. What is off is left out, so that later options can be."""
        others = {
            "spikes": self.spikes,
            "add_spikes": self.add_spikes,
            "ordering": None if self.ordering == "scrambled" else self.ordering,
            "data_range": self.data_range,
        }
        told = {} if self.noise_std is None else {"noise_std": self.noise_std}
        return compared.settings | told | {key: value for key, value in others.items() if value}


def _memory(item: Input, setup: Setup) -> int:
    """A trial's peak, roughly, from the picture's header."""
    try:
        picture = open_picture(item.source)
        matrix = Instrument(setup).matrix_bytes(picture.shape) if setup.ratio else 0
    except (ShmError, OSError):
        return 0  # It fails as soon as it runs.
    values = picture.shape[0] * picture.shape[1] * picture.channels
    return values * _BYTES_A_VALUE + _MATRIX_COPIES * matrix
