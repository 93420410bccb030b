"""Short runs of a-VB, from which a chain starts and a basis learns."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from shm_cli.bases.base import Basis
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.engines.levy.model import Model
from shm_cli.engines.variational.iteration import Fit, Variational
from shm_cli.engines.variational.summaries import gig_mean

_ITERATIONS = 40
_ROUNDS = 2


def rough_fit(model: Model, rng: Generator) -> Fit:
    engine = Variational(model, gig_mean, _ITERATIONS)
    fit = engine.init(rng)
    for _ in range(_ITERATIONS):
        fit, _ = engine.step(fit, rng)
    return fit


def learn_basis(problem: Problem, basis: Basis, method: Method, rng: Generator) -> Basis:
    """Fit the picture and the atoms in turn. A fixed basis comes back as it is.

    The atoms learn from the pseudo-observation, which is the picture plus white noise. The
    estimate itself would only teach them the atoms that it was made of.
    """
    for _ in range(_ROUNDS if basis.learns else 0):
        fit = rough_fit(Model.of(problem, basis, replace(method, engine="avb"), rng), rng)
        value, noise = fit.observed
        usual = float(np.median(noise))
        # What the readings hardly see would bring far more noise than the rest.
        noisy = fit.mean + (value - fit.mean) * np.minimum(usual / noise, 1)
        basis = basis.adapted(basis.synthesise(noisy), math.sqrt(usual))
    return basis
