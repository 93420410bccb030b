"""Each family's moves, given pseudo-observations.

Orientations share nothing, so one tree with thousands of them is thousands of runs.
"""

from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import levy_stable

from shm_cli.numerics.gig import Gig
from shm_cli.priors import gamma, laplace
from shm_cli.priors.bands import BandPrior
from shm_cli.priors.continuous import Continuous
from shm_cli.priors.family import Limits, PseudoObservation, Scales
from shm_cli.priors.gamma import GammaProcess
from shm_cli.priors.horseshoe import Horseshoe
from shm_cli.priors.laplace import Laplace
from shm_cli.priors.poisson import CompoundPoisson
from shm_cli.priors.stable import Stable
from shm_cli.priors.tree import Tree

RUNS, SWEEPS = 1500, 30
LIMITS, NOISE = Limits(1.0, 1.0), 0.05

# The class, its settings, the levels and the persistence.
MODELS = {
    "gamma": (Laplace, {"window": 1.5}, 2, 0.9),
    "gamma, deep": (Laplace, {"window": 1.0}, 3, 0.9),
    "flat": (Laplace, {"window": 1.5}, 2, 0.0),
    "horseshoe": (Horseshoe, {"a": 1.2, "b": 0.8}, 2, 0.9),
    "spike-slab": (CompoundPoisson, {"rate": 1.0}, 2, 0.9),
    "two-state": (CompoundPoisson, {"rate": 1.0, "brownian": 0.1}, 2, 0.9),
    "stable": (Stable, {"alpha": 1.4}, 2, 0.9),
    "stable, deep": (Stable, {"alpha": 0.8}, 3, 0.9),
}

MISTAKES = [
    ("gamma", GammaProcess, "conditional", "- self.power,", "- self.power + 0.5,"),
    ("gamma", GammaProcess, "conditional", "2 * window", "window"),
    ("gamma", GammaProcess, "sibling_density", " + CHILDREN * np.log(window)", " + 0"),
    ("gamma", Tree, "metropolis", "log_ratio + new - old", "log_ratio"),
    ("gamma", laplace, "_draw_mixing", "** 2 / 2", "** 2"),
    ("gamma", BandPrior, "draw", "p - counts / 2", "p - counts / 2 - 0.5"),
    ("gamma", BandPrior, "conditional", "b[above] += 2 *", "b[above] +="),
    ("gamma", Continuous, "move_bands", "prior = p * step", "prior = (p - 1) * step"),
    ("gamma", Continuous, "accept_orientations", " + after - before", " + 0"),
    ("gamma", GammaProcess, "log_density", "widths * np.log", "(widths - 0.5) * np.log"),
    ("gamma", gamma, "_mismatch", "gammaln(shape + 1)", "gammaln(shape + 0.5)"),
    ("gamma", Continuous, "move_orientations", "log_ratio += observed", "log_ratio = observed"),
    ("gamma", Continuous, "move_subtrees", "for run in runs]", "for run in runs[:1]]"),
    ("flat", PseudoObservation, "log_ratio", "np.log(old / new)", "np.log(old / new) / 2"),
    ("horseshoe", Horseshoe, "draw", "self.b + 0.5", "self.b"),
    ("horseshoe", Horseshoe, "_tail_rate", "(2 * self.tree", "(self.tree"),
    ("spike-slab", Limits, "given", "-count / 2", "-count / 2 - 0.5"),
    ("spike-slab", CompoundPoisson, "sibling_density", "CHILDREN * rate", "rate"),
    ("spike-slab", CompoundPoisson, "_window_conditional", "return 1 +", "return 0.5 +"),
    ("two-state", CompoundPoisson, "draw", "proposed, new - old", "proposed, (new - old) / 2"),
    ("stable", Stable, "draw", "both**self.exponent", "both"),
    ("stable", Stable, "stretch", "new / old", "np.sqrt(new / old)"),
    ("stable", Stable, "move_units", "after - before", "(after - before) / 2"),
]


def make_family(model, runs):
    cls, settings, levels, persistence = MODELS[model]
    sizes = np.repeat(4 ** np.arange(levels), runs)
    return cls(Tree(sizes, levels, persistence), np.ones(len(sizes)), LIMITS, **settings)


def draw_prior(model, runs, rng):
    """As the documentation states it, without the sampler's code."""
    cls, settings, levels, share = MODELS[model]
    sizes = np.repeat(4 ** np.arange(levels), runs)
    window = np.full(len(sizes), settings.get("window", settings.get("a", 1.0)))
    if cls is CompoundPoisson:
        window = rng.exponential(settings["rate"], len(sizes))
    index, width, drawn = settings.get("alpha", 2) / 2, np.ones(runs), []
    for level, time in enumerate(window.reshape(levels, runs)):
        time = np.repeat(time, 4**level)
        if cls is CompoundPoisson:
            drawn.append(rng.poisson(time * width))
        elif cls is Stable:
            standard = levy_stable.rvs(index, 1, size=len(width), random_state=rng)
            drawn.append(width * np.cos(np.pi * index / 2) * standard**index)
        else:
            drawn.append(rng.gamma(time * width, 1 / time))
        width = np.repeat(1 - share + share * drawn[-1], 4)
    drawn = np.concatenate(drawn, dtype=float)
    local = {
        Laplace: lambda: rng.exponential(2 * drawn),
        Horseshoe: lambda: drawn / rng.gamma(settings["b"], 1 / settings["b"], len(drawn)),
        CompoundPoisson: lambda: drawn + settings.get("brownian", 0),
        Stable: lambda: drawn ** (1 / index),
    }[cls]()
    band_variance = Gig(0, 2, 2).draw(rng, len(sizes))
    if issubclass(cls, GammaProcess):
        for above, below in pairwise(band_variance.reshape(levels, runs)):
            below[:] = rng.gamma(4, above / 5 / 4)
    scales = Scales(np.repeat(band_variance, sizes) * local, drawn, band_variance, window)
    return scales, rng.normal(0, np.sqrt(scales.variance))


def statistics(scales, values, runs):
    """A row for each run."""
    levels = len(scales.band_variance) // runs

    def means(per_node):
        parts = np.split(per_node, np.cumsum(runs * 4 ** np.arange(levels - 1)))
        return np.array([part.reshape(runs, -1).mean(axis=1) for part in parts])

    def squash(each):
        return np.abs(each) / (1 + np.abs(each)) - 0.4

    x, increments, variance = map(squash, (values, scales.increments, scales.variance))
    theta, window = np.log([scales.band_variance, scales.window]).reshape(2, levels, runs)
    own = means(increments)
    rows = [own, means(x), means(variance), means(increments**2), theta, theta**2, window]
    rows += [own[1:] * own[:-1], own * theta, means(x * increments), means(x * variance)]
    # The laws of a value given its variance, and of the children given their parent.
    rows.append(means(squash(values / np.sqrt(scales.variance + 1e-300))))
    logs = means(np.log(scales.increments + 0.05))
    rows += [logs, logs**2, np.diff(logs, axis=0) ** 2]
    return np.concatenate(rows).T


def runs_and_prior(model):
    rng, runs = np.random.default_rng(1), RUNS // 4 ** (MODELS[model][2] - 2)
    runs *= 2 if "stable" in model else 1
    family, (scales, values), seen = make_family(model, runs), draw_prior(model, runs, rng), []
    for _ in range(SWEEPS):
        observed = PseudoObservation(rng.normal(values, np.sqrt(NOISE)), NOISE)
        scales, deviation, _ = family.draw(scales, values, observed, rng)
        values = observed.values_at(deviation, scales.variance)
        seen.append(statistics(scales, values, runs))
    return np.mean(seen, axis=0), statistics(*draw_prior(model, 10 * runs, rng), 10 * runs)


@pytest.mark.parametrize("model", MODELS)
def test_the_moves_keep_the_joint_distribution(model, agree):
    assert agree(*runs_and_prior(model))


def test_a_mistake_is_caught(mistake, agree):
    assert not agree(*runs_and_prior(mistake))
