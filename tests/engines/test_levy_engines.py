"""vb, avb, em and mcmc, on every prior, basis and kind of operator."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

from shm_cli import Method, denoise, engines, recover
from shm_cli.bases.wavelet import Wavelet
from shm_cli.core.catalogue import ENGINES, priors_of
from shm_cli.core.problem import Problem
from shm_cli.engines.levy.columns import describe_columns
from shm_cli.engines.levy.design import Design
from shm_cli.operators.block import Block
from shm_cli.operators.blur import Blur
from shm_cli.operators.dense import Dense
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.identity import Identity
from shm_cli.operators.linear import Linear
from shm_cli.operators.mask import Mask
from shm_cli.operators.scrambled import ScrambledHadamard

SHAPE = (30, 27)
PAIRS = [
    f"{engine}/{prior}" for engine in ENGINES for prior in priors_of(engine) if engine != "amp"
]
OPERATORS = {
    "dense": lambda rng: Dense(rng.normal(size=(400, 810)), SHAPE),
    "column-major": lambda rng: Dense(rng.normal(size=(810, 400)).T, SHAPE),
    "linear": lambda rng: Linear(aslinearoperator(rng.normal(size=(400, 810))), SHAPE),
    "hadamard": lambda rng: ScrambledHadamard(SHAPE, 400),
    "block": lambda rng: Block(rng.normal(size=(40, 81)), SHAPE),
    "mask": lambda rng: Mask(rng.random(SHAPE) < 0.6),
    "blur": lambda rng: Blur(np.ones((3, 3)), SHAPE),
}


def short(text, **settings):
    method = replace(Method.parse(text), draws=10, **settings)
    return replace(method, iterations=100, burn_in=40) if method.engine == "mcmc" else method


def shrunk(picture, factor):
    return picture.reshape(len(picture) // factor, factor, -1, factor).mean(axis=(1, 3))


@pytest.mark.parametrize("basis", ["wavelet", "dct"])
@pytest.mark.parametrize("text", PAIRS)
def test_every_engine_and_prior_recovers_a_photograph(text, basis, camera, psnr):
    truth, operator = shrunk(camera, 4), Gaussian((32, 32), 512)
    result = recover(operator.forward(truth), operator, method=short(text, basis=basis))
    assert psnr(result.picture, truth) > 24.0


@pytest.mark.parametrize("engine", ["avb", "mcmc"])
@pytest.mark.parametrize("kind", OPERATORS)
def test_every_operator_is_taken(kind, engine, camera, rng, psnr):
    truth, operator = shrunk(camera, 4)[:30, :27], OPERATORS[kind](rng)
    result = recover(operator.forward(truth), operator, method=short(engine), std=True)
    assert result.std.shape == SHAPE
    assert psnr(result.picture, truth) > (32 if kind == "blur" else 21.5)


@pytest.mark.parametrize("kind", OPERATORS)
def test_the_design_passes_a_dot_test_and_its_norm_is_just_under_one(kind, rng):
    design = Design(OPERATORS[kind](rng), Wavelet(SHAPE), rng)
    x, y = rng.normal(size=design.basis.size), rng.normal(size=design.count)
    assert design.forward(x) @ y == pytest.approx(x @ design.adjoint(y), rel=1e-3)
    for _ in range(60):
        x = design.adjoint(design.forward(x / np.linalg.norm(x)))
    assert 0.9 < np.linalg.norm(x) < 1


def test_the_survey_tells_orthogonal_columns_from_independent_ones(rng):
    def crosstalk(operator):
        design = Design(operator, Wavelet(operator.picture_shape), rng)
        return describe_columns(design, rng).crosstalk

    assert crosstalk(Identity(SHAPE)) == 0
    assert crosstalk(ScrambledHadamard((32, 32), 256)) == pytest.approx(0.75)
    assert crosstalk(Gaussian((32, 32), 400)) > 0.9


def test_the_operators_gain_does_not_matter(camera):
    truth, matrix = shrunk(camera, 4), Gaussian((32, 32), 400).matrix
    truth = (truth - truth.mean()) / truth.std()

    def solve(gain):
        operator = Dense(matrix * gain, truth.shape)
        problem = Problem(operator, operator.forward(truth).astype(float))
        return engines.solve(problem, Method("avb"), np.random.default_rng(0))

    plain = solve(1.0)
    for gain in (1e-20, 1e20):
        scaled = solve(gain)
        np.testing.assert_allclose(scaled.picture, plain.picture, atol=1e-3)
        assert scaled.noise_std / gain == pytest.approx(plain.noise_std, rel=1e-3)


def test_the_tree_beats_the_flat_prior(camera, psnr):
    truth, operator = shrunk(camera, 2), ScrambledHadamard((64, 64), 1024)
    tree, flat = (recover(operator.forward(truth), operator, method=m) for m in ("avb", "avb/flat"))
    assert tree.converged
    assert tree.iterations < 100
    assert psnr(tree.picture, truth) > psnr(flat.picture, truth) + 0.2


@pytest.mark.parametrize(
    ("method", "found"),
    [("avb", 0.9), ("em", 0.83), (Method("mcmc", iterations=400, burn_in=200), 0.9)],
)
def test_spikes_and_the_noise_level_are_found(method, found, camera, rng, psnr):
    truth = shrunk(camera, 2)
    spikes = (rng.random(truth.shape) < 0.03) * rng.uniform(0.5, 1, truth.shape)
    result = denoise(rng.normal(truth, 0.04) + spikes, method=method)
    assert result.noise_std == pytest.approx(0.04, rel=0.2)
    assert np.mean(result.spikes[spikes > 0] > 0.25) > found  # The rest lie on edges.
    assert np.mean(np.abs(result.spikes[spikes == 0]) > 0.25) < 0.005
    assert psnr(result.picture, truth) > 26.0


@pytest.mark.parametrize("engine", ["avb", "mcmc"])
def test_spikes_in_compressive_readings_are_found(engine, camera, psnr):
    truth, operator = shrunk(camera, 4), Gaussian((32, 32), 512)
    readings = operator.forward(truth)
    readings[::40] += 3
    result = recover(readings, operator, method=short(engine), spikes=True)
    assert np.array_equal(np.flatnonzero(result.spikes > 1.5), np.arange(0, 512, 40))
    assert psnr(result.picture, truth) > 23.8


@pytest.mark.parametrize("engine", ["avb", "mcmc"])
def test_a_given_noise_level_of_zero_freezes_nothing(engine, camera, psnr):
    truth, operator = shrunk(camera, 4), Gaussian((32, 32), 512)
    result = recover(operator.forward(truth), operator, method=short(engine), noise_std=0)
    assert result.noise_std > 0 and "not the given 0" in " ".join(result.warnings)
    assert psnr(result.picture, truth) > 24.0
    kept = denoise(truth, method=short(engine), noise_std=0, spikes=False)
    np.testing.assert_allclose(kept.picture, truth, atol=1e-3)


@pytest.mark.parametrize("engine", ["avb", "mcmc"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (3, 5)])
def test_tiny_pictures_go_through(engine, shape, rng):
    readings = rng.normal(size=shape[0] * shape[1])
    problem = Problem(Identity(shape), readings, noise_std=0.01, std=True)
    result = engines.solve(problem, short(engine), rng)
    np.testing.assert_allclose(result.picture, readings.reshape(shape), atol=0.05)


@pytest.mark.parametrize("engine", ["avb", "vb", "em", "mcmc"])
def test_the_papers_window_stays_finite(engine, camera, psnr):
    truth, operator = shrunk(camera, 4), Gaussian((32, 32), 512)
    result = recover(operator.forward(truth), operator, method=short(engine, window="paper"))
    assert psnr(result.picture, truth) > 23.0


def test_variational_error_bars_come_with_a_warning_and_change_nothing(camera, rng):
    noisy = rng.normal(shrunk(camera, 4), 0.05)
    plain, with_std = (denoise(noisy, method="avb", std=std) for std in (False, True))
    assert np.array_equal(plain.picture, with_std.picture)
    assert np.mean(with_std.std**2) == pytest.approx(plain.predicted_mse, rel=0.05)
    assert with_std.diagnostics["std_calibrated"] is False
    assert any("not calibrated" in warning for warning in with_std.warnings)
