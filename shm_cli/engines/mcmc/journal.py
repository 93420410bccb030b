"""Checkpoints: the chains as flat arrays, and back."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from shm_cli import __version__
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.engines.loop import Checkpoint
from shm_cli.engines.mcmc.chains import Chain
from shm_cli.numerics.arrays import Array

# Part of every name, so that a checkpoint with another layout is never found.
_LAYOUT = 3


def run_name(problem: Problem, method: Method, rng: Generator) -> str:
    """A digest of what decides the draws. The operator shows only through its size."""
    settings = (method, problem.noise_std, problem.spikes, problem.operator.picture_shape)
    digest = hashlib.sha256(repr((_LAYOUT, __version__, settings)).encode())
    digest.update(_generator_bytes(rng).tobytes())
    digest.update(problem.readings.tobytes())
    return f"mcmc_{digest.hexdigest()[:24]}"


class ChainJournal:
    def __init__(self, checkpoint: Checkpoint, name: str) -> None:
        self.checkpoint = checkpoint
        self.name = name

    def restore(self, start: list[Chain]) -> tuple[list[Chain], list[float]]:
        saved = self.checkpoint.load(self.name)
        if saved is None:
            return start, []
        return _rebuild(start, "chains", saved), saved["history"].tolist()

    def record(self, state: list[Chain], history: list[float]) -> None:
        if self.checkpoint.due():
            arrays = dict(_flatten(state, "chains"), history=np.array(history))
            self.checkpoint.save(self.name, arrays)


def _flatten(value: Any, key: str) -> Iterator[tuple[str, Array]]:
    if isinstance(value, list | tuple | dict):
        for name, part in _parts(value):
            yield from _flatten(part, f"{key}_{name}")
    elif isinstance(value, Generator):
        yield key, _generator_bytes(value)
    elif value is not None:
        yield key, np.array(value)


def _rebuild(like: Any, key: str, saved: dict[str, Array]) -> Any:
    """Saved values, in the containers and types of `like`."""
    if isinstance(like, list | tuple | dict):
        parts = {name: _rebuild(part, f"{key}_{name}", saved) for name, part in _parts(like)}
        return list(parts.values()) if isinstance(like, list) else type(like)(**parts)
    if isinstance(like, Generator):
        like.bit_generator.state = json.loads(saved[key].tobytes())
        return like
    if isinstance(like, np.ndarray):
        return saved[key].copy()
    return None if like is None else saved[key].item()


def _parts(container: Any) -> list[tuple[str, Any]]:
    """The named members of a list, a named tuple or a dictionary."""
    if isinstance(container, list):
        return [(str(index), part) for index, part in enumerate(container)]
    return list((container if isinstance(container, dict) else container._asdict()).items())


def _generator_bytes(rng: Generator) -> Array:
    text = json.dumps(rng.bit_generator.state, default=np.ndarray.tolist)
    return np.frombuffer(text.encode(), np.uint8)
