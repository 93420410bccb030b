"""Message passing: recovery as a short series of denoising steps, each at a known noise level."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shm_cli.core.errors import DivergedError
from shm_cli.core.result import Result
from shm_cli.denoisers.base import LEAST_LEVEL, Denoiser, Levels, Prior
from shm_cli.denoisers.ensemble import best_estimate
from shm_cli.denoisers.jacobian import posterior_variance, with_divergence
from shm_cli.denoisers.scales import at_half_size
from shm_cli.engines.loop import Step
from shm_cli.engines.message_passing.messages import LinearStep, Message
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square
from shm_cli.operators.base import Operator

LEAST_DAMPING = 0.3
FEW_READINGS, MANY_READINGS = 2000, 50_000
BLOCK_WIDENING = 1.15  # A block's level rests on few readings, and is itself in doubt.


class Stage(NamedTuple):
    """A denoiser, used until a step no longer brings the noise level below `fall` of itself.

    Attributes:
        memory: The share of the last step's estimate, divergence and noise that is kept. Near the
            end, two noisy samples of a settled value are better than one.
    """

    denoiser: Denoiser
    views: int
    fall: float
    memory: float = 0.0


@dataclass(frozen=True)
class State:
    """Where the iteration stands.

    Attributes:
        lowest: The smallest residual so far, relative to the readings. Each rise lifts it a
            little, so that only lasting growth counts as divergence.
        damping: The share of each new message that is taken.
        noise_variance: That of the readings, averaged over the last steps.
    """

    message: Message
    estimate: Array
    divergence: Array
    lowest: float
    noise_variance: float = 0.0
    damping: float = 1.0
    stage: int = 0
    steps: int = 0


def usual_passes(prior: Prior, pixels: int) -> float:
    """Of the full denoiser over the picture, in a typical run."""
    settling = 2 + 3 * ((prior.views_of(pixels) + 1) // 2) if prior.views > 1 else 0
    return 6 * prior.quick_cost + 1 + settling + prior.last_passes(pixels)


def _stages(prior: Prior, operator: Operator) -> list[Stage]:
    views = prior.views_of(operator.pixels)
    stages = [Stage(prior.quick, 1, 0.94), Stage(prior.full, 1, 0.97)]
    if prior.is_large(2 * operator.pixels):
        stages.insert(0, Stage(at_half_size(prior.quick), 1, 0.5))
    if prior.views > 1:
        fall = 0.99 if views > 1 else 0.985
        stages.append(Stage(prior.full, (views + 1) // 2, fall, memory=0.5))
    if operator.count < FEW_READINGS:  # Their level may stall by chance.
        stages += [stages[-1]._replace(fall=0.99, memory=0.5)] * 3
    if views > 4:  # The last gains are so small that chance hides them, but for many readings.
        repeats = 1 if operator.count > MANY_READINGS else 6
        stages += [Stage(prior.full, views, 0.995, memory=0.5)] * repeats
    return stages


class MessagePassing:
    def __init__(self, linear_step: LinearStep, prior: Prior, iterations: int, std: bool) -> None:
        self.linear_step, self.regions = linear_step, linear_step.regions
        self.prior, self.iterations, self.std = prior, iterations, std
        self.stages = _stages(prior, linear_step.operator)

    def init(self, rng: Generator) -> State:
        message = self.linear_step.first()
        nothing = np.zeros_like(message.noisy)
        return State(
            message, nothing, np.zeros(self.regions.count), self._relative_residual(message)
        )

    def step(self, state: State, rng: Generator) -> tuple[State, Step]:
        stage, last = self.stages[state.stage], state.message
        # New views in every step, so that their errors cancel across steps as well.
        views = range(stage.views * state.steps, stage.views * (state.steps + 1))
        estimate, diagonal = with_divergence(
            stage.denoiser, last.noisy, self._levels(last), rng, views
        )
        divergence = self.regions.over_pixels(diagonal).clip(1e-4, 0.98)
        divergence += stage.memory * (state.divergence - divergence)
        message = self.linear_step.next(last, estimate, divergence)

        rising = self._is_rising(message, state)
        damping = state.damping * (0.7 if rising else 1)
        if damping < LEAST_DAMPING or not math.isfinite(self._level(message)):
            raise DivergedError("the residual grew instead of falling")
        message = last.toward(message, damping)
        level = self._level(message)
        stalled = not rising and level > stage.fall**damping * self._level(last)
        noise_variance = self.regions.average(message.noise_variance)
        noise_variance += stage.memory * (state.noise_variance - noise_variance)
        stage_is_over = stalled or level < 3 * LEAST_LEVEL
        lowest = min(self._relative_residual(message), state.lowest)
        new = State(
            message=message,
            estimate=estimate + stage.memory * (state.estimate - estimate),
            divergence=divergence,
            lowest=1.3 * state.lowest if rising else lowest,
            noise_variance=noise_variance,
            damping=damping,
            stage=state.stage + 1 if stage_is_over else state.stage,
            steps=state.steps + 1,
        )
        change = math.sqrt(mean_square(estimate - state.estimate))
        return new, Step(change, converged=new.stage == len(self.stages))

    def finish(self, state: State, rng: Generator) -> Result:
        message, levels = state.message, self._levels(state.message)
        if self._is_rising(message, state):
            raise DivergedError("the residual was growing when the iterations ran out")
        last = best_estimate(self.prior, message.noisy, levels)
        picture = last.mean
        if state.stage == len(self.stages):  # The last estimates are as good, and saw other views.
            picture += (0.6 if self.stages[-1].memory else 0.3) * (state.estimate - picture)
        if last.variance is not None and self.regions.count > 1:
            last.variance[...] *= BLOCK_WIDENING
        variance = last.variance
        if variance is None and self.std:
            variance = posterior_variance(self.prior.full, message.noisy, levels, last, rng, True)
        error = self.regions.average(message.variance * state.divergence)
        return Result(
            picture,
            math.sqrt(max(state.noise_variance, 0)),
            predicted_mse=error if last.variance is None else float(last.variance.mean()),
            std=np.sqrt(variance) if self.std and variance is not None else None,
            spikes=None if message.outliers is None else message.outliers.size,
            diagnostics={
                "std_calibrated": self.regions.count == 1,  # A block has too few readings.
                "held_out_error": self._relative_residual(message) ** 2,
            },
        )

    def _is_rising(self, message: Message, state: State) -> bool:
        """Whether the residual is further above its lowest than chance explains."""
        allowed = 1.1 + 4 / math.sqrt(self.linear_step.operator.count)
        return not self._relative_residual(message) < allowed * state.lowest + 10 * LEAST_LEVEL

    def _relative_residual(self, message: Message) -> float:
        return math.sqrt(
            mean_square(message.residual) / (mean_square(self.linear_step.readings) or 1)
        )

    def _levels(self, message: Message) -> Levels:
        return Levels(self.regions.to_pixels(message.variance))

    def _level(self, message: Message) -> float:
        return math.sqrt(self.regions.average(message.variance))
