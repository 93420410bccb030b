"""dHBP with two atoms and four patches of 2×2. Its vague priors are made Gamma(1, 1)."""

import numpy as np
import pytest

from shm_cli.baselines import dhbp
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.operators.identity import Identity

RUNS, SWEEPS = 500, 8
ATOMS, PATCHES, PIXELS = 2, 4, 4
CONCENTRATION = 2.0

MISTAKES = [
    (None, dhbp, "_draw_precision", "1 + values.size / 2", "1.5 + values.size / 2"),
    (None, dhbp, "_draw_spikes", " * math.sqrt(_SPIKE_PRECISION / precision)", " * 1"),
    (None, dhbp, "_draw_popularity", "_SHARED_CONCENTRATION / 2", "_SHARED_CONCENTRATION"),
    (None, dhbp, "draw_usage", "(popularity + in_use) / (1.0 + unused + in_use)", "popularity"),
    (None, dhbp._Sampler, "_draw_atom", "_SIDE**2 + noise", "_SIDE**2 / 2 + noise"),
    (None, dhbp._Sampler, "_draw_atom", "math.log(state.weight_precision / precision) + ", "0 + "),
    (None, dhbp._Sampler, "step", "noise_precision * _SIDE**2", "noise_precision * _SIDE"),
]


@pytest.fixture(autouse=True)
def tiny(monkeypatch):
    for name, value in {"_VAGUE": 1.0, "_SIDE": 2, "_SHARED_CONCENTRATION": CONCENTRATION}.items():
        monkeypatch.setattr(dhbp, name, value)


def draw_prior(model, rng):
    popularity = rng.beta(CONCENTRATION / 2, CONCENTRATION / 2, (ATOMS, 1))
    chances = rng.beta(popularity, 1 - popularity, (ATOMS, PATCHES))
    lenders = (rng.random((ATOMS, PATCHES, 1)) > model.ties.cumsum(axis=1)[:, :-1]).sum(axis=-1)
    owners, atoms = model.neighbours[np.arange(PATCHES), lenders], np.arange(ATOMS)[:, None]
    used = rng.random((ATOMS, PATCHES)) < chances[atoms, owners]
    lent = np.zeros((ATOMS, PATCHES, 2), np.uint8)
    np.add.at(lent, (atoms, owners, used.astype(int)), 1)
    noise_precision, weight_precision = rng.exponential(size=2)
    hit = rng.random((PATCHES, PIXELS)) < rng.random()
    return dhbp._State(
        atoms=rng.normal(0, PIXELS**-0.5, (ATOMS, PIXELS)).astype(np.float32),
        weights=(used * rng.normal(0, weight_precision**-0.5, used.shape)).astype(np.float32),
        lenders=lenders.astype(np.uint8),
        lent=lent,
        popularity=popularity[:, 0],
        spikes=(hit * rng.normal(0, dhbp._SPIKE_PRECISION**-0.5, hit.shape)).astype(np.float32),
        residual=rng.normal(0, noise_precision**-0.5, hit.shape).astype(np.float32),
        noise_precision=noise_precision,
        weight_precision=weight_precision,
        picture=np.zeros((4, 4)),
    )


def statistics(state):
    used = np.mean(state.weights != 0, axis=1)
    return [
        *np.log([state.noise_precision, state.weight_precision]),
        *(used.mean(), np.mean((state.popularity - 0.5) * used)),
        *(np.mean((state.popularity - 0.5) ** 2), np.mean(state.lent.prod(axis=-1))),
        *(np.mean(state.atoms**2), np.mean(state.weights**2) * state.weight_precision),
        *(np.mean(state.spikes != 0), np.mean(state.spikes**2)),
        np.mean(state.residual.mean(axis=1) ** 2) * state.noise_precision,
    ]


def runs_and_prior():
    rng = np.random.default_rng(1)
    model = dhbp._Sampler(Problem(Identity((4, 4)), rng.normal(size=16)), Method())

    def run(state):
        for _ in range(SWEEPS):
            # The sampler knows the patches only through their residual.
            state.residual[:] = rng.normal(0, state.noise_precision**-0.5, (PATCHES, PIXELS))
            yield statistics(model.step(state, rng)[0])

    runs = [np.mean([*run(draw_prior(model, rng))], axis=0) for _ in range(RUNS)]
    return runs, [statistics(draw_prior(model, rng)) for _ in range(6 * RUNS)]


def test_the_sampler_keeps_the_joint_distribution(agree):
    assert agree(*runs_and_prior())


def test_a_mistake_is_caught(mistake, agree):
    assert not agree(*runs_and_prior())
