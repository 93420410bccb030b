"""Choosing how closely to fit the readings, from the readings alone.

Most baselines have one knob, the misfit that they allow. It is set by fitting nine readings in ten
and predicting the tenth, so that no baseline is handicapped by a default, nor tuned on the truth.
"""

import math
from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.loop import Progress
from shm_cli.numerics.arrays import Array

State = TypeVar("State")

HELD_SHARE = 0.1
_HALVINGS = 16  # Below this, float32 products cannot tell one misfit from another.
_BISECTIONS = 2
# Relative changes of the held-out error. A rise between the two ends the search the second time.
_NOTICEABLE, _BEYOND_CHANCE = 0.01, 0.1


class Fit(NamedTuple, Generic[State]):
    """A picture fitted to some of the readings, and the state that a later fit may start from."""

    picture: Array
    state: State
    iterations: int
    converged: bool


class Fitter(ABC, Generic[State]):
    """A method whose only knob is the root-mean-square misfit that it allows."""

    problem: Problem

    @abstractmethod
    def fit(self, kept: Array, misfit: float, start: State | None) -> Fit[State]:
        """Fit the readings that `kept` marks, from a former fit's state if there is one."""


class _Trial(NamedTuple, Generic[State]):
    error: float
    misfit: float
    state: State | None


def kept_readings(count: int, rng: Generator) -> Array:
    """A mask that leaves out a tenth of `count` readings."""
    return rng.permutation(count) >= math.ceil(HELD_SHARE * count)


def fit_blind(fitter: Fitter[State], rng: Generator, progress: Progress | None = None) -> Result:
    """Fit all the readings, to the given noise level or else to the misfit that predicts best."""
    problem = fitter.problem
    misfit, start = problem.noise_std, None
    if misfit is None:
        _, misfit, start = _search(fitter, kept_readings(problem.operator.count, rng), progress)
    fit = fitter.fit(np.ones(problem.operator.count, dtype=bool), misfit, start)
    return Result(fit.picture, misfit, fit.iterations, fit.converged)


def _search(fitter: Fitter[State], kept: Array, progress: Progress | None) -> _Trial[State]:
    """Halve the misfit while the held-out error falls, then close in on its minimum."""
    operator, readings = fitter.problem.operator, fitter.problem.readings

    def attempt(misfit: float, start: State | None) -> _Trial[State]:
        fit = fitter.fit(kept, misfit, start)
        return _Trial(rms((operator.forward(fit.picture) - readings)[~kept]), misfit, fit.state)

    best = last = _Trial[State](math.inf, rms(readings), None)
    if not kept.any() or best.misfit == 0:
        return best
    for halving in range(_HALVINGS):
        former, last = last, attempt(last.misfit / 2, last.state)
        if progress is not None:
            progress(halving + 1, _HALVINGS)
        rise = last.error / (best.error or math.inf) - 1
        if abs(rise) < _NOTICEABLE:  # A closer fit makes no difference any more.
            return last
        if rise < 0:
            best = last
        elif rise > _BEYOND_CHANCE or former is not best:
            break

    factor = 2.0
    for _ in range(_BISECTIONS):
        factor = math.sqrt(factor)
        for misfit in (best.misfit * factor, best.misfit / factor):
            trial = attempt(misfit, best.state)
            if trial.error < best.error:
                best = trial
                break
    return best


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
