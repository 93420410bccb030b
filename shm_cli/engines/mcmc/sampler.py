"""One sweep of the Markov chain.

The readings couple all the coefficients x. An auxiliary variable u ~ N(x, σ² (I − ΨᵀΨ)⁻¹) cancels
that coupling: given u, each coefficient is simply seen once, at u + Ψᵀ(y − w − Ψu), with the noise
σ². u itself is never drawn. It is reflected through x, which keeps its distribution and needs no
square root of a matrix. So a pass is exact at one product with Ψ and one with Ψᵀ.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shm_cli.engines.levy.model import Model
from shm_cli.numerics.arrays import Array
from shm_cli.priors.family import Limits, PseudoObservation, Scales


class Auxiliary(NamedTuple):
    """A point u, with y − Ψu and Ψᵀ(y − Ψu)."""

    point: Array
    residual: Array
    gradient: Array

    def toward(self, other: "Auxiliary", share: float) -> "Auxiliary":
        """A point on the line through both. All three fields are affine, so it costs no product."""
        return Auxiliary(*(a + share * (b - a) for a, b in zip(self, other, strict=True)))


class Sample(NamedTuple):
    """All the variables of the model. `noise` is σ², the paper's 1/α₀."""

    coefficients: Array
    auxiliary: Auxiliary
    scaling_variance: float
    details: Scales
    spikes: Array
    spike_scales: Scales | None
    noise: float


@dataclass(frozen=True)
class Sampler:
    """The transition kernel.

    Attributes:
        noise_prior: The prior of σ², or None to hold σ² fixed.
        least_noise: Where that prior is cut off.
        passes: How often x, u, w and σ² move for each update of the scales.
        momentum: More carries the coefficients further, but σ moves only by friction.
    """

    model: Model
    noise_prior: Limits | None
    least_noise: float
    passes: int = 1
    momentum: float = 0.7

    def auxiliary_at(self, point: Array) -> Auxiliary:
        return Auxiliary(
            point, *self.model.design.residual_and_gradient(point, self.model.readings)
        )

    def sweep(self, sample: Sample, rng: Generator) -> tuple[Sample, float]:
        """The next sample, and the share of the increments' proposals that was accepted."""
        seen = self._see(sample)
        sample, deviation, acceptance = self._draw_scales(sample, seen, rng)
        variance = self.model.variances(sample.scaling_variance, sample.details)
        for number in range(self.passes):
            if number:
                seen = self._see(sample)
                deviation = seen.unit_deviation(sample.coefficients, variance, rng)
            coefficients = seen.values_at(self._overrelax(deviation, rng), variance)
            sample = self._reflect(sample._replace(coefficients=coefficients), rng)
        return sample, acceptance

    def _see(self, sample: Sample) -> PseudoObservation:
        seen = sample.auxiliary.point + sample.auxiliary.gradient
        if self.model.spikes is not None:
            seen -= self.model.design.adjoint(sample.spikes)
        return PseudoObservation(seen, sample.noise)

    def _draw_scales(
        self, sample: Sample, seen: PseudoObservation, rng: Generator
    ) -> tuple[Sample, Array, float]:
        """Also returns the coefficients' `unit_deviation` under them, and the acceptance rate."""
        model, count = self.model, self.model.design.basis.scaling
        scaling, details = sample.coefficients[:count], sample.coefficients[count:]
        on_scaling, on_details = seen.split(count)
        variance = float(model.scaling.given(count, np.sum(scaling**2)).draw(rng))
        deviation = on_scaling.unit_deviation(scaling, np.full(count, variance), rng)
        scales, of_details, acceptance = model.details.draw(
            sample.details, details, on_details, rng
        )
        sample = sample._replace(scaling_variance=variance, details=scales)
        return sample, np.concatenate([deviation, of_details]), acceptance

    def _reflect(self, sample: Sample, rng: Generator) -> Sample:
        """Move u, and with the residual that this gives, the spikes and the noise."""
        reflected = self.auxiliary_at(2 * sample.coefficients - sample.auxiliary.point)
        centre = sample.auxiliary.toward(reflected, 0.5)
        sample = self._draw_spikes(sample, centre.residual, rng)
        noise = self._draw_noise(sample, centre.residual - sample.spikes, rng)
        # σ² was drawn with (u − x)/σ held fixed, so u's distance scales with σ.
        auxiliary = centre.toward(reflected, math.sqrt(noise / sample.noise))
        return sample._replace(auxiliary=auxiliary, noise=noise)

    def _draw_spikes(self, sample: Sample, residual: Array, rng: Generator) -> Sample:
        if self.model.spikes is None or sample.spike_scales is None:
            return sample
        observed = PseudoObservation(residual, sample.noise)
        scales, deviation, _ = self.model.spikes.draw(
            sample.spike_scales, sample.spikes, observed, rng
        )
        spikes = observed.values_at(self._overrelax(deviation, rng), scales.variance)
        return sample._replace(spikes=spikes, spike_scales=scales)

    def _draw_noise(self, sample: Sample, residual: Array, rng: Generator) -> float:
        if self.noise_prior is None:
            return sample.noise
        noise = float(self.noise_prior.given(len(residual), np.sum(residual**2)).draw(rng))
        return sample.noise if noise < self.least_noise else noise

    def _overrelax(self, deviation: Array, rng: Generator) -> Array:
        """Adler's move, which keeps N(0, 1). With the reflection of u it acts as momentum."""
        fresh = rng.standard_normal(deviation.shape)
        return math.sqrt(1 - self.momentum**2) * fresh - self.momentum * deviation
