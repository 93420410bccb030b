"""The one loop that drives every engine."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeVar

from numpy.random import Generator

from shm_cli.errors import DivergedError
from shm_cli.result import Result

State = TypeVar("State")

# Called after each iteration with the number done and the most that may run.
Progress = Callable[[int, int], None]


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


def drive(engine: Engine[State], rng: Generator, progress: Progress | None = None) -> Result:
    """Step until the engine settles or its iterations run out."""
    state = engine.init(rng)
    history: list[float] = []
    converged = False
    while len(history) < engine.iterations and not converged:
        state, (change, converged) = engine.step(state, rng)
        if not math.isfinite(change):
            raise DivergedError(f"the engine diverged in iteration {len(history) + 1}")
        history.append(change)
        if progress is not None:
            progress(len(history), engine.iterations)
    result = engine.finish(state, rng)
    return replace(
        result,
        iterations=len(history),
        converged=converged or result.converged,
        history=tuple(history),
    )
