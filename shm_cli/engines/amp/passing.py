"""Message passing: recovery as a short series of denoising steps, each at a known noise level."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from shm_cli.engines.amp.jacobian import posterior_variance, shrink_and_probe
from shm_cli.engines.amp.messages import LEAST_LEVEL, Message, Messenger
from shm_cli.engines.amp.prior import Prior
from shm_cli.engines.loop import Step
from shm_cli.errors import DivergedError
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square
from shm_cli.priors.shrinker import shrink_averaged
from shm_cli.result import Result

P = dict(g0=0.85, g1=0.94, views=3, rot=0, final=4, n=4, mem=0.0, avg=0.0)


@dataclass(frozen=True)
class State:
    """`gear` counts how often progress has stalled; each time a better shrinker takes over."""

    message: Message
    lowest: float
    estimate: Array
    divergence: Array
    gear: int = 0
    steps: int = 0
    mean: Array = None


class MessagePassing:
    def __init__(self, messenger: Messenger, prior: Prior, iterations: int, std: bool) -> None:
        self.messenger, self.regions = messenger, messenger.regions
        self.prior, self.iterations, self.std = prior, iterations, std
        # A shrinker, its views, and the fall of the noise level that it must keep up.
        self.gears = [(prior.quick, 1, P["g0"]), (prior.full, 1, P["g1"])]
        self.gears += [(prior.full, P["views"], 0)] * P["n"]

    def init(self, rng: Generator) -> State:
        message = self.messenger.first()
        return State(message, self._level(message), np.zeros_like(message.noisy), np.zeros(self.regions.count))

    def step(self, state: State, rng: Generator) -> tuple[State, Step]:
        shrinker, views, least_fall = self.gears[state.gear]
        last = state.message
        first = P["rot"] * state.steps
        estimate, diagonal = shrink_and_probe(
            shrinker, last.noisy, self._levels(last), rng, range(first, first + views)
        )
        divergence = self.regions.over_pixels(diagonal).clip(1e-4, 0.98)
        if state.gear >= 2: divergence += P["mem"] * (state.divergence - divergence)
        message = self.messenger.next(last, estimate, divergence)

        before, now = self._level(last), self._level(message)
        if not now < 2 * state.lowest:
            raise DivergedError("the residual grew instead of falling")
        stalled = now > least_fall * before or now < 3 * LEAST_LEVEL
        gear = state.gear + stalled
        change = math.sqrt(mean_square(estimate - state.estimate))
        state = State(message, min(now, state.lowest), estimate, divergence, gear, state.steps + 1)
        return state, Step(change, converged=gear == len(self.gears))

    def finish(self, state: State, rng: Generator) -> Result:
        message = state.message
        levels = self._levels(message)
        picture = shrink_averaged(self.prior.full, message.noisy, levels, P["final"])
        P["last"] = state.estimate, picture
        picture = picture + P["avg"] * (state.estimate - picture)
        result = Result(
            picture,
            math.sqrt(self.regions.average(message.noise_variance)),
            predicted_mse=self.regions.average(message.variance * state.divergence),
            spikes=None if message.outliers is None else message.outliers.size,
            diagnostics={"std_calibrated": True, "held_out_error": mean_square(message.residual) / mean_square(self.messenger.readings)},
        )
        if not self.std:
            return result
        variance = posterior_variance(self.prior.full, message.noisy, levels, rng)
        return replace(result, std=np.sqrt(variance))

    def _levels(self, message: Message) -> Array:
        return self.regions.to_pixels(np.sqrt(message.variance))

    def _level(self, message: Message) -> float:
        return math.sqrt(self.regions.average(message.variance))
