"""Chains side by side, and what is kept of their draws."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shm_cli.bases.base import Basis
from shm_cli.core.errors import UsageError
from shm_cli.core.method import Method
from shm_cli.core.result import Result
from shm_cli.engines.levy.model import Model
from shm_cli.engines.loop import Step
from shm_cli.engines.mcmc.mixing import judge_mixing
from shm_cli.engines.mcmc.sampler import Sample, Sampler
from shm_cli.engines.mcmc.start import first_sample
from shm_cli.engines.variational.learning import rough_fit
from shm_cli.numerics.arrays import Array
from shm_cli.priors.family import Limits

_NOISE_FLOOR = 0.05  # Of the crosstalk. Steps are as long as σ, so with less a chain would freeze.

# σ mixes slowest, and only products move it. With a small matrix they cost less than the scales.
_CHEAP_ENTRIES, _CHEAP_PASSES = 1 << 23, 4
_HIGH_MOMENTUM = 0.93  # With one pass a sweep, coupled coefficients would be slower than σ.


class RunningMoments(NamedTuple):
    """Running sums over the draws after burn-in, and the trace. Updated in place."""

    picture: Array
    picture_squared: Array
    spikes: Array
    acceptance: Array
    trace: dict[str, Array]


class Chain(NamedTuple):
    sample: Sample
    moments: RunningMoments
    rng: Generator
    sweeps: int


class Chains:
    """Each chain has its own generator, so `spread` may run them in any order or all at once."""

    def __init__(
        self,
        model: Model,
        method: Method,
        spread: Callable[..., Iterable],
        rng: Generator,
    ) -> None:
        self.model = model
        self.spread = spread
        self.count = method.chains
        self.iterations = method.sweeps
        self.burn_in = method.discarded_sweeps
        self.kept = self.iterations - self.burn_in
        self.traced = _traced_coefficients(model.design.basis, method)
        self.fit = rough_fit(model, rng)
        least = max(model.least_noise(_NOISE_FLOOR * self.fit.leak), model.noise or 0.0)
        matrix = model.design.operator.dense
        self.sampler = Sampler(model, Limits(1e-12 * model.power, 10 * model.power), least)
        if matrix is not None and matrix.size <= _CHEAP_ENTRIES:
            self.sampler = replace(self.sampler, passes=_CHEAP_PASSES)
        elif model.columns.crosstalk:
            self.sampler = replace(self.sampler, momentum=_HIGH_MOMENTUM)

    def init(self, rng: Generator) -> list[Chain]:
        return [self._start(own) for own in rng.spawn(self.count)]

    def step(self, chains: list[Chain], rng: Generator) -> tuple[list[Chain], Step]:
        moved = list(self.spread(self._advance, chains))
        moves = [
            np.mean((new.sample.coefficients - old.sample.coefficients) ** 2)
            for new, old in zip(moved, chains, strict=True)
        ]
        return moved, Step(math.sqrt(np.mean(moves)))

    def finish(self, chains: list[Chain], rng: Generator) -> Result:
        model, each_chain = self.model, [chain.moments for chain in chains]
        picture, squared, spikes, acceptance = (
            np.mean([getattr(moments, name) for moments in each_chain], axis=0) / self.kept
            for name in ("picture", "picture_squared", "spikes", "acceptance")
        )
        variance = np.maximum(squared - picture**2, 0)
        trace = {
            name: np.stack([own.trace[name] for own in each_chain]) for name in each_chain[0].trace
        }
        noise = float(np.mean((trace["noise_std"] / model.design.gain) ** 2))
        mixing = judge_mixing(trace)
        return Result(
            picture=picture,
            noise_std=model.design.gain * math.sqrt(noise),
            converged=mixing.mixed,
            predicted_mse=float(np.mean(variance)),
            std=np.sqrt(variance),
            spikes=model.design.gain * spikes if model.spikes else None,
            warnings=mixing.warnings,
            diagnostics={
                "chains": self.count,
                "burn_in": self.burn_in,
                "acceptance_rate": float(acceptance),
                **mixing.figures,
                **model.noise_verdict(noise),
                "trace_coefficients": self.traced,
            },
            trace=trace,
            atoms=model.design.basis.atoms(),
        )

    def _start(self, rng: Generator) -> Chain:
        sample = first_sample(self.sampler, self.fit, rng)
        shape = self.model.design.basis.shape
        trace = {
            name: np.zeros((self.kept, *np.shape(value)))
            for name, value in self._watched(sample).items()
        }
        spikes = np.zeros_like(sample.spikes)
        moments = RunningMoments(np.zeros(shape), np.zeros(shape), spikes, np.zeros(()), trace)
        return Chain(sample, moments, rng, 0)

    def _advance(self, chain: Chain) -> Chain:
        sampler, sample = self.sampler, chain.sample
        # A level that the user gave takes over halfway through burn-in, once the chain has cooled.
        if self.model.noise is not None and chain.sweeps >= self.burn_in // 2:
            sampler = replace(sampler, noise_prior=None)
            sample = sample._replace(noise=sampler.least_noise)
        sample, acceptance = sampler.sweep(sample, chain.rng)
        if chain.sweeps >= self.burn_in:
            self._keep(sample, acceptance, chain.moments, chain.sweeps - self.burn_in)
        return chain._replace(sample=sample, sweeps=chain.sweeps + 1)

    def _keep(self, sample: Sample, acceptance: float, moments: RunningMoments, index: int) -> None:
        picture = self.model.design.basis.synthesise(sample.coefficients)
        moments.picture[...] += picture
        moments.picture_squared[...] += picture**2
        moments.spikes[...] += sample.spikes
        moments.acceptance[...] += acceptance
        for name, value in self._watched(sample).items():
            moments.trace[name][index] = value

    def _watched(self, sample: Sample) -> dict[str, Array | float]:
        """What the trace holds, all of it in the problem's units."""
        gain = self.model.design.gain
        watched: dict[str, Array | float] = {
            "noise_std": gain * math.sqrt(sample.noise),
            "band_std": np.sqrt([sample.scaling_variance, *sample.details.band_variance]),
            "coefficients": sample.coefficients[self.traced],
        }
        if sample.spike_scales:
            watched["spike_std"] = gain * math.sqrt(sample.spike_scales.band_variance[0])
        return watched


def _traced_coefficients(basis: Basis, method: Method) -> list[int]:
    """The user's choice, or else the first coefficient of each level."""
    chosen = method.trace_coefficients or np.unique(basis.level, return_index=True)[1]
    if max(chosen) >= basis.size:
        raise UsageError(
            f"trace_coefficients has {max(chosen)}, but the last coefficient is {basis.size - 1}"
        )
    return [int(index) for index in chosen]
