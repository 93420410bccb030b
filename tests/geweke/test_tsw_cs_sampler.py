"""TSW-CS on a 4×4 picture. Its vague priors are made Gamma(2, 2), which can be drawn from."""

import numpy as np
import pytest

from shm_cli.baselines import tsw_cs
from shm_cli.baselines.tsw_cs import _MarkovTree
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.operators.dense import Dense

RUNS, SWEEPS = 300, 10
READINGS = 16

MISTAKES = [
    (None, _MarkovTree, "_update_level", "log_odds += (CHILDREN - children) * if_zero +", "_ ="),
    (None, _MarkovTree, "_precision", "count / 2", "count / 2 + 0.5"),
    (None, _MarkovTree, "_update_chances", "parents * own", "own"),
    (None, tsw_cs, "sweep", "math.log(slab_precision / precision) + ", "0 + "),
]


@pytest.fixture(autouse=True)
def proper_priors(monkeypatch):
    monkeypatch.setattr(tsw_cs, "_VAGUE", 2.0)


def draw_prior(model, rng):
    state, counts = model.init(rng), model.prior_counts
    weights = rng.gamma(counts).clip(1e-300)
    state.log_chance = np.log(weights / weights.sum(axis=-1, keepdims=True))
    *slabs, state.noise_precision = rng.gamma(2, 1 / 2, 4)
    state.slab_precision, chances = np.array(slabs), np.exp(state.log_chance[..., 1])
    for k, (level, parent) in enumerate(zip(model.level, model.parent, strict=True)):
        state.nonzero[k] = rng.random() < chances[level, int(parent < 0 or state.nonzero[parent])]
    state.coefficients = state.nonzero * rng.normal(0, state.slab_precision[model.level] ** -0.5)
    return state


def statistics(state):
    z, x = state.nonzero, np.abs(state.coefficients) / (1 + np.abs(state.coefficients))
    children = z[4:].reshape(3, 4).mean(axis=1)
    return [
        *(z[0], z[1:4].mean(), children.mean(), z[1:4] @ children, x[:4].mean(), x[4:].mean()),
        *np.log([*state.slab_precision, state.noise_precision]),
        *np.exp(state.log_chance[..., 1]).ravel(),
    ]


def runs_and_prior():
    rng = np.random.default_rng(1)
    problem = Problem(Dense(rng.normal(0, 2, (READINGS, 16)), (4, 4)), np.ones(READINGS))
    model = _MarkovTree(problem, Method(wavelet="haar", levels=2), sampling=True)
    # The authors' counts leave hardly a root at zero, and so would hide mistakes about parents.
    model.prior_counts[:] = [[3, 1], [1, 3]]

    def run(state):
        for _ in range(SWEEPS):
            # The sampler knows the readings only through their residual.
            state.residual[:] = rng.normal(0, state.noise_precision**-0.5, READINGS)
            yield statistics(model.step(state, rng)[0])

    runs = [np.mean([*run(draw_prior(model, rng))], axis=0) for _ in range(RUNS)]
    return runs, [statistics(draw_prior(model, rng)) for _ in range(6 * RUNS)]


def test_the_sampler_keeps_the_joint_distribution(agree):
    assert agree(*runs_and_prior())


def test_a_mistake_is_caught(mistake, agree):
    assert not agree(*runs_and_prior())
