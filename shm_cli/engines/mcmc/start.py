"""Where the chains start: at draws from a short run of a-VB."""

import numpy as np
from numpy.random import Generator

from shm_cli.engines.mcmc.sampler import Sample, Sampler
from shm_cli.engines.variational.iteration import Fit
from shm_cli.priors.family import PseudoObservation


def first_sample(sampler: Sampler, fit: Fit, rng: Generator) -> Sample:
    """Independent draws of the coefficients miss the readings, so σ² starts high and cools."""
    model, basis = sampler.model, sampler.model.design.basis
    _, on_details = fit.observed.split(basis.scaling)
    details = model.details.enter_support(fit.details, on_details, rng)
    variance = model.variances(fit.scaling_variance, details)
    coefficients = fit.observed.values_at(rng.standard_normal(basis.size), variance)
    auxiliary = sampler.auxiliary_at(coefficients)
    noise = fit.noise + model.columns.crosstalk * fit.leak
    spikes, spike_scales = np.zeros(model.design.count), None
    if model.spikes and fit.spike_scales:
        on_spikes = PseudoObservation(sampler.auxiliary_at(fit.mean).residual, noise)
        spike_scales = model.spikes.enter_support(fit.spike_scales, on_spikes, rng)
        spikes, _ = on_spikes.posterior(spike_scales.variance)
    return Sample(
        coefficients, auxiliary, fit.scaling_variance, details, spikes, spike_scales, noise
    )
