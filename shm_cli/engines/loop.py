"""The one loop that drives every engine."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeVar

from numpy.random import Generator

from shm_cli.core.errors import DivergedError
from shm_cli.core.result import Result
from shm_cli.numerics.arrays import Array

State = TypeVar("State")

# Called after each iteration with the number done and the most that may run.
Progress = Callable[[int, int], None]


class Checkpoint(Protocol):
    """A store for the state of long runs, as named dictionaries of plain numeric arrays.

    An engine derives `name` from its readings, settings and seed, so one store can serve all the
    channels and frames of a picture. Names and keys hold only letters, digits and underscores.
    """

    def load(self, name: str) -> dict[str, Array] | None:
        """What was last saved under `name`, or None if nothing usable was."""

    def due(self) -> bool:
        """Whether it is time to save. Asked after every iteration."""

    def save(self, name: str, arrays: dict[str, Array]) -> None:
        """Replace what `name` holds, all at once or not at all."""


class Step(NamedTuple):
    """How much an iteration changed the picture, and whether the engine has settled."""

    change: float
    converged: bool = False


class Engine(Protocol[State]):
    """An algorithm bound to one problem. It only updates; `drive` owns the loop."""

    iterations: int

    def init(self, rng: Generator) -> State: ...

    def step(self, state: State, rng: Generator) -> tuple[State, Step]: ...

    def finish(self, state: State, rng: Generator) -> Result: ...


class Journal(Protocol[State]):
    """Keeps a run's state and history, so that another process can carry on from them."""

    def restore(self, start: State) -> tuple[State, list[float]]: ...

    def record(self, state: State, history: list[float]) -> None: ...


def drive(
    engine: Engine[State],
    rng: Generator,
    progress: Progress | None = None,
    journal: Journal[State] | None = None,
) -> Result:
    """Step until the engine settles or its iterations run out."""
    state = engine.init(rng)
    history: list[float] = []
    if journal is not None:
        state, history = journal.restore(state)
    converged = False
    while len(history) < engine.iterations and not converged:
        state, (change, converged) = engine.step(state, rng)
        if not math.isfinite(change):
            raise DivergedError(f"the engine diverged in iteration {len(history) + 1}")
        history.append(change)
        if journal is not None:
            journal.record(state, history)
        if progress is not None:
            progress(len(history), engine.iterations)
    result = engine.finish(state, rng)
    return replace(
        result,
        iterations=len(history),
        converged=converged or result.converged,
        history=tuple(history),
    )
