import numpy as np
import pytest
from scipy.special import expit

from shm_cli import baselines
from shm_cli.baselines.tsw_cs import sweep
from shm_cli.bases import make_basis
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.operators.gaussian import Gaussian


@pytest.mark.parametrize("sampling", [True, False])
def test_the_kernel_equals_its_numpy_twin(sampling, rng):
    atoms = rng.standard_normal((30, 12)).astype(np.float32)
    readings, log_odds, start = (rng.standard_normal(size) for size in (12, 30, 30))
    uniforms, normals = rng.random(30 * sampling), rng.standard_normal(30 * sampling)
    energies = np.sum(atoms.astype(float) ** 2, axis=1)

    expected, spread = start.copy(), np.zeros(30)
    for k in range(30):
        expected[k] = 0
        precision = 2.0 + 3.0 * energies[k]
        mean = 3.0 * atoms[k] @ (readings - expected @ atoms) / precision
        chance = expit(log_odds[k] + np.log(2.0 / precision) / 2 + precision * mean**2 / 2)
        if sampling:
            expected[k] = (uniforms[k] < chance) * (mean + normals[k] / np.sqrt(precision))
        else:
            expected[k] = chance * mean
            spread[k] = chance * (mean**2 + 1 / precision) - expected[k] ** 2

    residual = (readings - start @ atoms).astype(np.float32)
    variances, nonzero = np.zeros((2, 30))
    sweep(
        atoms, energies, log_odds, 2.0, 3.0, uniforms, normals, start, variances, nonzero, residual
    )
    np.testing.assert_allclose(start, expected, atol=1e-4)
    np.testing.assert_allclose(variances, spread, atol=1e-4)
    np.testing.assert_allclose(residual, readings - expected @ atoms, atol=1e-4)


@pytest.mark.parametrize("basis_name", ["wavelet", "dct"])
@pytest.mark.parametrize("name", ["tsw-cs", "tsw-cs:vb"])
def test_recovers_a_draw_from_its_own_model(name, basis_name, rng):
    method = Method(basis=basis_name, levels=3, iterations=200)
    basis, operator = make_basis((32, 32), method), Gaussian((32, 32), 500)
    nonzero = rng.random(basis.size) < np.array([1, 0.9, 0.3, 0.3])[basis.level]
    for index, parent in enumerate(basis.parent):
        nonzero[index] &= parent < 0 or nonzero[parent]
    picture = basis.synthesise(nonzero * rng.normal(0, 6 / 2.0**basis.level))
    readings = operator.forward(picture) + 0.03 * rng.standard_normal(500)

    result = baselines.solve(name, Problem(operator, readings), method, rng)
    # Least squares on the true support is the best that any method could hope for.
    oracle = 0.03 * np.sqrt(nonzero.mean() / (1 - nonzero.sum() / 500))
    assert np.std(result.picture - picture) < 1.6 * oracle
    assert result.noise_std == pytest.approx(0.03, rel=0.25)


def test_the_trace_holds_the_draws_whose_mean_is_the_picture(portrait, rng):
    picture = (portrait[::4, ::4] - portrait.mean()) / portrait.std()
    operator = Gaussian(picture.shape, 100)
    method = Method(iterations=50, burn_in=20, trace_coefficients=(3, 200))
    result = baselines.solve("tsw-cs", Problem(operator, operator.forward(picture)), method, rng)
    draws = result.trace["coefficients"]
    assert draws.shape == (1, 30, 2)
    expected = make_basis(picture.shape, method).analyse(result.picture)[[3, 200]]
    np.testing.assert_allclose(draws[0].mean(axis=0), expected, atol=1e-9)
