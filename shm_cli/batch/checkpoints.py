"""The saved state of long MCMC runs, in a hidden folder beside the result to come."""

import hashlib
import os
import shutil
import time
import zipfile
from pathlib import Path

import numpy as np

from shm_cli import __version__
from shm_cli.files.atomic import replacing
from shm_cli.numerics.arrays import Array

SAVE_EVERY = 5.0  # Seconds, unless saving would then take more than its share of the time.
_SHARE = 0.02


class Checkpoints:
    """The engines' `Checkpoint`, as one .npz file for each name.

    Another version of shm may sample differently, so it has file names of its own.
    """

    def __init__(self, result: Path, resume: bool) -> None:
        tag = hashlib.sha256(os.fsencode(result.name)).hexdigest()[:16]
        self._folder = result.with_name(f".shm-checkpoint-{tag}")
        self._resume = resume
        self._next = time.monotonic() + SAVE_EVERY

    def load(self, name: str) -> dict[str, Array] | None:
        if not self._resume:
            return None
        try:
            with self._file(name).open("rb") as file:
                return dict(np.load(file, allow_pickle=False))
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def due(self) -> bool:
        return time.monotonic() >= self._next

    def save(self, name: str, arrays: dict[str, Array]) -> None:
        start = time.monotonic()
        with replacing(self._file(name)) as file:
            np.savez(file, allow_pickle=False, **arrays)
        end = time.monotonic()
        self._next = end + max(SAVE_EVERY, (end - start) / _SHARE)

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _file(self, name: str) -> Path:
        return self._folder / f"{name}-{__version__}.npz"
