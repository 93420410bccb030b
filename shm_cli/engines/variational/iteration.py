"""The iteration that the deterministic engines share.

An iteration takes one accelerated step toward the mean of the coefficients given their variances.
It then works out what the readings say about each coefficient apart from its own prior, and lets
the prior update its scales from these pseudo-observations.

With several shifts of the basis, the readings see the mean of their pictures, and each is drawn
toward that mean. So it is cycle spinning at one product an iteration, however many the shifts.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from shm_cli.core.result import Result
from shm_cli.engines.levy.model import Model
from shm_cli.engines.loop import Step
from shm_cli.engines.variational.summaries import gig_mean
from shm_cli.numerics.arrays import Array
from shm_cli.operators.survey import random_signs
from shm_cli.priors.family import PseudoObservation, Scales, Summary

_MOMENTUM = 0.93
_TOLERANCE = 0.008  # Settled: a step moves the picture by this share of its expected error.
_FIRST_NOISE = 0.1
_FIRST_NOISE_WITH_SPIKES = 0.5  # Higher, or the coefficients would take up the spikes first.
_NOISE_STEP = 0.25
_COOLING = 0.85  # A level that the user gave is approached from above, by this factor a step.
_NOISE_FLOOR = 0.1  # Of the crosstalk. Less noise would change little, and stall the mean.
_COUPLING = 0.4  # Of the shifts. At 1 all see one pseudo-observation, which loses 0.2 dB.

_LEAST_ITERATIONS = 10
_MEDIAN_SQUARE = 0.4549  # Of a standard normal.
_PROBES_FOR_MSE = 4
_PROBES_FOR_STD = 64
_OVERCONFIDENT = (
    "the standard deviations of vb, avb and em are not calibrated: they leave out the uncertainty "
    "of the scales, and are usually too small; use engine amp or mcmc for error bars"
)


class Fit(NamedTuple):
    """The approximate posterior.

    Attributes:
        mean: Of each coefficient.
        uncertainty: Each coefficient's variance.
        ahead: Where momentum puts the next step's start.
        observed: What the readings say about each coefficient.
        noise: σ², the paper's 1/α₀.
        leak: The variance that the coefficients' uncertainty adds to a predicted reading. Plain
            mean field has 0 here, and so mistakes that variance for noise.
    """

    mean: Array
    uncertainty: Array
    ahead: Array
    observed: PseudoObservation
    scaling_variance: float
    details: Scales
    spikes: Array
    spike_scales: Scales | None
    noise: float
    leak: float
    steps: int


class Variational:
    def __init__(self, model: Model, summary: Summary, iterations: int, std: bool = False) -> None:
        self.model = model
        self.summary = summary
        self.iterations = iterations
        self.std = std
        self.shifts = len(model.design.basis.shifts)

    def init(self, rng: Generator) -> Fit:
        model, basis = self.model, self.model.design.basis
        zeros = np.zeros(basis.size)
        noise = model.power * (_FIRST_NOISE_WITH_SPIKES if model.spikes else _FIRST_NOISE)
        return Fit(
            mean=zeros,
            uncertainty=zeros,
            ahead=zeros,
            observed=PseudoObservation(zeros, zeros),
            scaling_variance=basis.size / basis.scaling,
            details=model.details.start(),
            spikes=np.zeros(model.design.count),
            spike_scales=model.spikes.start() if model.spikes else None,
            noise=max(noise, model.noise or 0.0),
            leak=noise,
            steps=0,
        )

    def step(self, fit: Fit, rng: Generator) -> tuple[Fit, Step]:
        model = self.model
        # With its spike integrated out, a reading just counts for less.
        spike_variance = (
            fit.spike_scales.variance if fit.spike_scales else np.zeros(len(fit.spikes))
        )
        weights = fit.noise / (fit.noise + spike_variance)
        residual, gradient = model.design.residual_and_gradient(fit.ahead, model.readings, weights)
        held_out = fit.noise + fit.leak  # The variance of a reading that the fit had not seen.
        usable = float(np.mean(held_out / (held_out + spike_variance)))
        # The variance of each pseudo-observation's error, s².
        error = (fit.noise + model.columns.crosstalk * fit.leak) / (usable * model.columns.energy)
        variance = model.variances(fit.scaling_variance, fit.details)
        pull = gradient - _COUPLING * self._disagreement(fit.ahead) * fit.noise / error
        score = (fit.ahead + pull) / (variance + fit.noise)
        mean = score * variance
        observed = PseudoObservation(score * (variance + error), error)
        new = self._update_coefficients(fit._replace(mean=mean, observed=observed))

        if model.spikes and fit.spike_scales:
            surprise = residual * (spike_variance + held_out) / (spike_variance + fit.noise)
            scales, _ = model.spikes.variational_update(
                fit.spike_scales, PseudoObservation(surprise, held_out), gig_mean
            )
            new = new._replace(spikes=(1 - weights) * residual, spike_scales=scales)

        # The share of the usable readings that the coefficients have used up.
        spent = float(np.sum(new.uncertainty / error)) / (usable * len(residual) * self.shifts)
        leak = held_out * min(spent, 1)
        # The residual should have σ⁴ / held_out as its variance. Momentum makes it overreact to a
        # change in σ², so σ² moves only part of the way.
        excess = float(np.mean((weights * residual) ** 2)) * held_out / (usable * fit.noise**2)
        noise = fit.noise * excess**_NOISE_STEP
        if model.noise is None:
            noise = max(noise, self._noise_in_finest_band(fit, observed))
        else:
            noise = max(model.noise, min(noise, _COOLING * fit.noise))
        floor = model.least_noise(_NOISE_FLOOR * leak)
        cooled = model.noise is None or noise <= max(model.noise, floor)
        noise = max(noise, floor)

        move = mean - fit.mean
        ahead = mean + min(fit.steps / (fit.steps + 3), _MOMENTUM) * move
        new = new._replace(ahead=ahead, noise=noise, leak=leak, steps=fit.steps + 1)
        change = math.sqrt(np.mean(model.columns.inside * move**2))
        settled = change <= _TOLERANCE * math.sqrt(np.mean(model.columns.inside * new.uncertainty))
        return new, Step(change, settled and cooled and new.steps >= _LEAST_ITERATIONS)

    def finish(self, fit: Fit, rng: Generator) -> Result:
        model = self.model
        mse = float(np.mean(self._pixel_variance(fit, _PROBES_FOR_MSE, rng)))
        return Result(
            picture=model.design.basis.synthesise(fit.mean),
            noise_std=model.design.gain * math.sqrt(fit.noise),
            predicted_mse=mse,
            std=np.sqrt(self._pixel_variance(fit, _PROBES_FOR_STD, rng)) if self.std else None,
            spikes=model.design.gain * fit.spikes if model.spikes else None,
            warnings=(_OVERCONFIDENT,) if self.std else (),
            diagnostics={"std_calibrated": False, **model.noise_verdict(fit.noise)},
            atoms=model.design.basis.atoms(),
        )

    def _disagreement(self, coefficients: Array) -> Array | float:
        """How far each shift's picture lies from their mean, in that shift's coefficients."""
        if self.shifts == 1:
            return 0.0
        basis = self.model.design.basis
        pictures = basis.synthesise_each(coefficients)
        return basis.analyse_each(pictures - pictures.mean(axis=0))

    def _update_coefficients(self, fit: Fit) -> Fit:
        model = self.model
        on_scaling, on_details = fit.observed.split(model.design.basis.scaling)
        mean, spread = on_scaling.posterior(fit.scaling_variance)
        details, uncertainty = model.details.variational_update(
            fit.details, on_details, self.summary
        )
        return fit._replace(
            scaling_variance=float(np.clip(np.mean(mean**2 + spread), *model.scaling)),
            details=details,
            uncertainty=np.concatenate([spread, uncertainty]),
        )

    def _noise_in_finest_band(self, fit: Fit, observed: PseudoObservation) -> float:
        """Donoho's median estimate, as far as the columns are orthogonal.

        With orthogonal columns the scales could fit the noise itself, and drive σ² to zero.
        """
        crosstalk, finest = self.model.columns.crosstalk, self.model.columns.finest
        if len(finest) == 0:
            return 0.0
        squares = observed.value[finest] ** 2 / np.asarray(observed.noise)[finest]
        total = float(np.median(squares)) / _MEDIAN_SQUARE * (fit.noise + crosstalk * fit.leak)
        return (1 - crosstalk) * (total - crosstalk * fit.leak)

    def _pixel_variance(self, fit: Fit, probes: int, rng: Generator) -> Array:
        """The diagonal of T diag(uncertainty) Tᵀ, from random signs, and the shifts' spread."""
        basis, size = self.model.design.basis, np.sqrt(fit.uncertainty)
        total = np.zeros(basis.shape)
        for _ in range(probes):
            total += np.mean(basis.synthesise_each(size * random_signs(basis.size, rng)) ** 2, 0)
        return total / probes + basis.synthesise_each(fit.mean).var(axis=0)
