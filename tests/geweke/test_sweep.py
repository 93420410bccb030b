"""The whole sweep of `mcmc`, on a 2×2 picture with three readings and spikes.

At this size the prior has as much say as the readings, so a slip of a half in a shape shows.
"""

from dataclasses import replace

import numpy as np
import pytest

from shm_cli.bases.wavelet import Wavelet
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.engines.levy.model import Model
from shm_cli.engines.mcmc.sampler import Auxiliary, Sample, Sampler
from shm_cli.operators.dense import Dense
from shm_cli.priors.family import Limits, Scales
from shm_cli.priors.laplace import Laplace
from shm_cli.priors.poisson import CompoundPoisson
from shm_cli.priors.tree import Tree

RUNS, SWEEPS = 250, 6
READINGS = 3
LIMITS, NOISE, LEAST_NOISE = Limits(1.0, 1.0), Limits(0.3, 1.0), 0.1
SPIKE_RATE = 0.5

MISTAKES = [
    (True, Sampler, "_draw_noise", "given(len(residual),", "given(len(residual) + 1,"),
    (True, Sampler, "_reflect", "centre.residual - sample.spikes", "centre.residual"),
    (False, Sampler, "_reflect", "math.sqrt(noise / sample.noise)", "1.0"),
    (True, Sampler, "_see", "seen -= self.model.design.adjoint(sample.spikes)", "pass"),
    (False, Sampler, "_draw_scales", "given(count,", "given(count + 1,"),
    (False, Sampler, "_overrelax", "1 - self.momentum**2", "1 - self.momentum"),
    (False, Sampler, "sweep", "seen = self._see(sample)\n            dev", "dev"),
    (True, Sampler, "_draw_spikes", "(residual, sample.noise)", "(residual, sample.noise / 2)"),
]


def tiny_model(spikes, rng):
    problem = Problem(Dense(rng.normal(size=(READINGS, 4)), (2, 2)), np.ones(READINGS))
    jumps = CompoundPoisson(Tree([READINGS]), np.ones(1), LIMITS, SPIKE_RATE)
    return replace(
        Model.of(problem, Wavelet((2, 2), "haar", 1), Method("mcmc"), rng),
        details=Laplace(Tree([1, 1, 1]), np.ones(3), LIMITS, window=1.5),
        scaling=LIMITS,
        spikes=jumps if spikes else None,
    )


def draw_prior(count, spikes, psi, rng):
    """As the documentation states it, without the sampler's code."""
    noises = NOISE.given(0, 0.0).draw(rng, 2 * count)
    offset_root = np.linalg.cholesky(np.linalg.inv(np.eye(4) - psi.T @ psi))
    thetas = LIMITS.given(0, np.zeros((count, 5))).draw(rng)
    for noise, theta in zip(noises[noises > LEAST_NOISE], thetas, strict=False):
        gamma = rng.gamma(1.5, 1 / 1.5, 3)
        details = Scales(theta[1:4] * rng.exponential(2 * gamma), gamma, theta[1:4], np.ones(3))
        rate = rng.exponential(SPIKE_RATE, 1)
        jumps = spikes * rng.poisson(rate, READINGS).astype(float)
        spike_scales = Scales(theta[4] * jumps, jumps, theta[4:], rate)
        x = rng.normal(0, np.sqrt([theta[0], *details.variance]))
        auxiliary = Auxiliary(x + np.sqrt(noise) * offset_root @ rng.normal(size=4), None, None)
        w = rng.normal(0, np.sqrt(spike_scales.variance))
        yield Sample(x, auxiliary, theta[0], details, w, spike_scales, noise)


def statistics(sample, psi):
    x, w = (np.abs(each) / (1 + np.abs(each)) for each in (sample.coefficients, sample.spikes))
    offset = (sample.auxiliary.point - sample.coefficients) / np.sqrt(sample.noise)
    energy = np.log(offset @ offset - np.sum((psi @ offset) ** 2))
    noise, scaling = np.log([sample.noise, sample.scaling_variance])
    details, spikes = sample.details, sample.spike_scales
    return [
        *(x[0], x[1:].mean(), w.mean(), np.mean(w != 0), scaling, scaling * x[0]),
        np.mean(sample.coefficients**2 / [sample.scaling_variance, *details.variance]),
        *(noise, noise**2, energy, energy**2, energy * noise),
        *(np.log(each).mean() for each in (details.increments, details.band_variance)),
        *(np.log(each[0]) for each in (spikes.band_variance, spikes.window)),
    ]


def runs_and_prior(spikes):
    rng = np.random.default_rng(1)
    model = tiny_model(spikes, rng)
    psi = np.transpose([model.design.forward(unit) for unit in np.eye(4)])
    # At this size a matrix is several times as fast as the transforms.
    model.design.adjoint = lambda readings: psi.T @ readings
    model.design.residual_and_gradient = lambda x, y: (y - psi @ x, psi.T @ (y - psi @ x))

    def run(sample):
        for _ in range(SWEEPS):
            readings = rng.normal(psi @ sample.coefficients + sample.spikes, np.sqrt(sample.noise))
            kernel = Sampler(replace(model, readings=readings), NOISE, LEAST_NOISE, 2 - spikes)
            auxiliary = kernel.auxiliary_at(sample.auxiliary.point)
            sample, _ = kernel.sweep(sample._replace(auxiliary=auxiliary), rng)
            misfit = readings - psi @ sample.coefficients - sample.spikes
            yield [*statistics(sample, psi), misfit @ misfit / sample.noise]

    runs = [np.mean([*run(start)], axis=0) for start in draw_prior(RUNS, spikes, psi, rng)]
    prior = draw_prior(8 * RUNS, spikes, psi, rng)
    return runs, [[*statistics(each, psi), rng.chisquare(READINGS)] for each in prior]


@pytest.mark.parametrize("spikes", [False, True])
def test_the_sweep_keeps_the_joint_distribution(spikes, agree):
    assert agree(*runs_and_prior(spikes))


def test_a_mistake_is_caught(mistake, agree):
    assert not agree(*runs_and_prior(mistake))
