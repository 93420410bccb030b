"""omp, bcs and bregman, against sparse signals and against independent solvers."""

import numpy as np
import pytest
from scipy.optimize import linprog

from shm_cli import baselines
from shm_cli.baselines.bcs import RelevanceVectors
from shm_cli.baselines.columns import columns
from shm_cli.baselines.omp import pursue
from shm_cli.bases import base, make_basis
from shm_cli.core.errors import InputError
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.scrambled import ScrambledHadamard

SHAPE = (16, 16)
SPARSE = ("omp", "bcs", "bregman")


def sparse_problem(method, rng, noise=0.0, operator=None):
    operator = operator or Gaussian(SHAPE, 128)
    basis = make_basis(SHAPE, method)
    coefficients = np.zeros(basis.size)
    coefficients[rng.choice(basis.size, 12, replace=False)] = rng.normal(0, 4, 12)
    picture = basis.synthesise(coefficients)
    readings = operator.forward(picture) + noise * rng.standard_normal(operator.count)
    return Problem(operator, readings), picture


def relative_error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("method", [Method(levels=3), Method(basis="dct")], ids=["db4", "dct"])
@pytest.mark.parametrize("name", SPARSE)
def test_recovers_an_exactly_sparse_signal_blind(name, method, rng):
    problem, picture = sparse_problem(method, rng)
    result = baselines.solve(name, problem, method, rng)
    assert relative_error(result.picture, picture) < 1e-3


@pytest.mark.parametrize("name", SPARSE)
def test_takes_an_operator_of_any_gain_without_a_matrix(name, rng):
    method = Method(levels=3)
    problem, picture = sparse_problem(method, rng, operator=ScrambledHadamard(SHAPE, 128, gain=9))
    assert relative_error(baselines.solve(name, problem, method, rng).picture, picture) < 1e-3


@pytest.mark.parametrize("name", SPARSE)
def test_does_not_fit_the_noise(name, rng, monkeypatch):
    # The bounds are for one scene, which is drawn in Mallat's order of the coefficients.
    order = base._tree_order
    monkeypatch.setattr(base, "_tree_order", lambda top, levels, _: order(top, levels, 0))
    method = Method(levels=3)
    problem, picture = sparse_problem(method, rng, noise=0.1)
    result = baselines.solve(name, problem, method, rng)
    assert relative_error(result.picture, picture) < 0.1
    assert 0.04 < result.noise_std < 0.25


def test_omp_agrees_with_the_textbook_at_every_step(rng):
    atoms = rng.standard_normal((90, 40)) * rng.uniform(0.2, 5, (90, 1))
    readings = rng.standard_normal(40)
    path = pursue(atoms.astype(np.float32), readings, 12)
    chosen, residual = [], readings
    for step in range(1, 13):
        chosen.append(np.argmax(np.abs(atoms @ residual) / np.linalg.norm(atoms, axis=1)))
        expected = np.zeros(90)
        expected[chosen] = np.linalg.lstsq(atoms[chosen].T, readings)[0]
        residual = readings - expected @ atoms
        np.testing.assert_allclose(path[step], expected, atol=1e-5)


def test_bregman_reaches_the_least_l1_norm_of_a_linear_programme(portrait, rng):
    method, operator = Method(levels=2), Gaussian(SHAPE, 100)
    picture = (portrait[::4, ::4] - portrait.mean()) / portrait.std()
    problem = Problem(operator, operator.forward(picture).astype(float), noise_std=0.0)
    basis = make_basis(SHAPE, method)
    matrix, cost = columns(operator, basis).T, 1.0 * (basis.level > 0)
    least = linprog(np.tile(cost, 2), A_eq=np.hstack([matrix, -matrix]), b_eq=problem.readings)
    found = baselines.solve("bregman", problem, method, rng).picture
    assert cost @ np.abs(basis.analyse(found)) == pytest.approx(least.fun, rel=0.01)
    assert relative_error(operator.forward(found), problem.readings) < 1e-3


def test_bcs_stops_at_the_posterior_mean_of_a_peak_of_the_evidence(rng):
    method = Method(levels=3)
    problem, _ = sparse_problem(method, rng, noise=0.2)
    machine = RelevanceVectors(problem, method)
    fit = machine.fit(np.ones(128, dtype=bool), 0.2, None)
    atoms, variances, readings = machine.atoms.astype(float), fit.state, problem.readings

    def covariance(variances):
        return 0.04 * np.eye(128) + (atoms.T * variances) @ atoms

    def evidence(variances):
        own = covariance(variances)
        return -(np.linalg.slogdet(own)[1] + readings @ np.linalg.solve(own, readings)) / 2

    mean = variances * (atoms @ np.linalg.solve(covariance(variances), readings))
    np.testing.assert_allclose(fit.picture, machine.basis.synthesise(mean), atol=1e-3)
    peak = evidence(variances)
    for index in range(0, 256, 5):
        for value in (0, 2 * variances[index] + 0.05):
            assert evidence(np.where(np.arange(256) == index, value, variances)) < peak + 0.101


@pytest.mark.parametrize("operator", [Gaussian((7, 11), 70), ScrambledHadamard((7, 11), 70)])
def test_columns_are_the_readings_of_the_basis(operator, rng):
    basis = make_basis((7, 11), Method(levels=2))
    coefficients = rng.standard_normal(basis.size)
    expected = operator.forward(basis.synthesise(coefficients))
    np.testing.assert_allclose(coefficients @ columns(operator, basis), expected, atol=1e-4)


def test_a_matrix_too_large_for_memory_is_refused(rng):
    operator = ScrambledHadamard((1024, 1024), 500_000)
    with pytest.raises(InputError, match="500000 readings by 1048576 coefficients"):
        baselines.solve("bcs", Problem(operator, np.ones(operator.count)), Method(), rng)
