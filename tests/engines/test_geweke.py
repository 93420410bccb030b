"""Geweke's test: sweeps that alternate with fresh readings must leave the prior unchanged.

Many short runs start from exact draws of the prior, so their averages are independent and need no
estimate of autocorrelation. Set GEWEKE_RUNS for a longer, sharper test.
"""

import os
from dataclasses import replace

import numpy as np
import pytest

from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.engines.levy.model import Model
from shm_cli.engines.mcmc import sampler as sampler_module
from shm_cli.engines.mcmc.sampler import Sample, Sampler
from shm_cli.operators.dense import Dense
from shm_cli.priors.family import Limits, Scales
from shm_cli.priors.horseshoe import Horseshoe
from shm_cli.priors.laplace import Laplace
from shm_cli.priors.poisson import CompoundPoisson
from shm_cli.priors.tree import Tree

RUNS = int(os.environ.get("GEWEKE_RUNS", 120))
SWEEPS = 8
THRESHOLD = 4.0
BANDS = np.array([1, 1, 1, 4, 4, 4])
READINGS = 10
LIMITS = Limits(1.0, 1.0)
NOISE = Limits(0.5, 0.5)
LEAST_NOISE = 0.2

FAMILIES = {
    "gamma": lambda tree: Laplace(tree, np.ones(6), LIMITS, window=1.5),
    "horseshoe": lambda tree: Horseshoe(tree, np.ones(6), LIMITS, a=1.2, b=0.8),
    "spike-slab": lambda tree: CompoundPoisson(tree, np.ones(6), LIMITS, rate=1.0),
    "two-state": lambda tree: CompoundPoisson(tree, np.ones(6), LIMITS, rate=1.0, brownian=0.1),
}


def tiny_model(family, persistence):
    """A 4×4 picture under Haar wavelets: three roots with four children each, and spikes."""
    rng = np.random.default_rng(0)
    operator = Dense(rng.normal(size=(READINGS, 16)), (4, 4))
    problem = Problem(operator, np.ones(READINGS))
    return replace(
        Model.of(problem, Method("mcmc", wavelet="haar", levels=2), rng),
        details=FAMILIES[family](Tree(BANDS, 2, persistence)),
        scaling=LIMITS,
        spikes=CompoundPoisson(Tree([READINGS]), np.ones(1), LIMITS, rate=0.5),
    )


def draw_scales(family, rng):
    """From the prior as the documentation states it, without the sampler's code."""
    sizes, share = family.tree.band_sizes, family.tree.persistence
    counts = isinstance(family, CompoundPoisson)
    window = rng.exponential(family.rate, len(sizes)) if counts else family.window
    time = np.repeat(window, sizes)

    def increments(time, width):
        return rng.poisson(time * width) if counts else rng.gamma(time * width, 1 / time)

    roots = increments(time[:3], 1)
    width = 1 - share + share * np.repeat(roots, 4) if share else 1
    drawn = np.concatenate([roots, increments(time[3:], width)]).astype(float)
    if counts:
        local = drawn + family.brownian
    elif isinstance(family, Horseshoe):
        local = drawn / rng.gamma(family.b, 1 / family.b, len(drawn))
    else:
        local = rng.exponential(2 * drawn)
    band_variance = LIMITS.given(0, np.zeros(len(sizes))).draw(rng)
    return Scales(np.repeat(band_variance, sizes) * local, drawn, band_variance, window)


def draw_prior(model, offset_root, rng):
    noise = 0.0
    while noise < LEAST_NOISE:
        noise = float(NOISE.given(0, 0.0).draw(rng))
    scaling = float(LIMITS.given(0, 0.0).draw(rng))
    details, spike_scales = draw_scales(model.details, rng), draw_scales(model.spikes, rng)
    coefficients = rng.normal(0, np.sqrt([scaling, *details.variance]))
    spikes = rng.normal(0, np.sqrt(spike_scales.variance))
    point = coefficients + np.sqrt(noise) * offset_root @ rng.normal(size=16)
    auxiliary = sampler_module.Auxiliary(point, None, None)
    return Sample(coefficients, auxiliary, scaling, details, spikes, spike_scales, noise)


def statistics(sample):
    def squash(values):
        return np.abs(values) / (1 + np.abs(values))

    x, details = squash(sample.coefficients), sample.details
    increments = squash(details.increments)
    roots, children = increments[:3], increments[3:].reshape(3, 4).mean(axis=1)
    offset = sample.auxiliary.point - sample.coefficients
    return [
        x[0],
        x[1:4].mean(),
        x[4:].mean(),
        roots.mean(),
        children.mean(),
        np.mean((roots - 0.4) * (children - 0.4)),
        np.mean(x[1:] * increments),
        np.mean(x[1:] * squash(details.variance)),
        np.log(details.band_variance).mean(),
        squash(details.window).mean(),
        np.log(sample.scaling_variance),
        np.log(sample.noise),
        np.log(np.mean(offset**2) / sample.noise),
        squash(sample.spikes).mean(),
        np.mean(sample.spikes != 0),
        np.log(sample.spike_scales.band_variance[0]),
        squash(sample.spike_scales.window[0]),
    ]


def largest_z_score(family, persistence):
    rng, model = np.random.default_rng(1), tiny_model(family, persistence)
    psi = np.transpose([model.design.forward(unit) for unit in np.eye(16)])
    # At this size a matrix is several times as fast as the transforms.
    model.design.adjoint = lambda readings: psi.T @ readings
    model.design.compare = lambda x, target: (target - psi @ x, psi.T @ (target - psi @ x))
    offset_root = np.linalg.cholesky(np.linalg.inv(np.eye(16) - psi.T @ psi))

    def run():
        sample, seen = draw_prior(model, offset_root, rng), []
        for _ in range(SWEEPS):
            readings = rng.normal(psi @ sample.coefficients + sample.spikes, np.sqrt(sample.noise))
            sampler = Sampler(replace(model, readings=readings), NOISE, LEAST_NOISE)
            auxiliary = sampler.auxiliary_at(sample.auxiliary.point)
            sample, _ = sampler.sweep(sample._replace(auxiliary=auxiliary), rng)
            seen.append(statistics(sample))
        return np.mean(seen, axis=0)

    chains = np.array([run() for _ in range(RUNS)])
    prior = np.array([statistics(draw_prior(model, offset_root, rng)) for _ in range(5 * RUNS)])
    error = np.sqrt(chains.var(axis=0) / len(chains) + prior.var(axis=0) / len(prior))
    return np.max(np.abs(chains.mean(axis=0) - prior.mean(axis=0)) / (error + 1e-9))


@pytest.mark.parametrize(
    ("family", "persistence"), [*((family, 0.9) for family in FAMILIES), ("gamma", 0.0)]
)
def test_the_sampler_keeps_the_joint_distribution(family, persistence):
    assert largest_z_score(family, persistence) < THRESHOLD


def test_the_test_fails_without_the_childrens_term(monkeypatch):
    monkeypatch.setattr(Tree, "support", lambda *_: None)
    assert largest_z_score("gamma", 0.9) > THRESHOLD


def test_the_test_fails_if_the_noise_is_drawn_without_taking_out_the_spikes(monkeypatch):
    right = Sampler._draw_noise

    def wrong(self, sample, residual, rng):
        return right(self, sample, residual + sample.spikes, rng)

    monkeypatch.setattr(Sampler, "_draw_noise", wrong)
    assert largest_z_score("spike-slab", 0.9) > THRESHOLD
