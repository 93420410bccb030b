import numpy as np
import pytest

from shm_cli import baselines
from shm_cli.baselines.tv import TotalVariation
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.identity import Identity


@pytest.fixture
def blocks():
    picture = np.full((24, 31), -0.6)
    picture[4:14, 5:18], picture[10:20, 15:27] = 1.5, 0.4
    return picture


def test_recovers_a_piecewise_constant_picture_blind(blocks, rng):
    operator = Gaussian(blocks.shape, 300)
    problem = Problem(operator, operator.forward(blocks).astype(float))
    assert np.abs(baselines.solve("tv", problem, Method(), rng).picture - blocks).max() < 2e-3


def test_finds_the_noise_level_and_removes_most_of_it(blocks, rng):
    noisy = blocks + 0.2 * rng.standard_normal(blocks.shape)
    result = baselines.solve("tv", Problem(Identity(blocks.shape), noisy.ravel()), Method(), rng)
    assert result.noise_std == pytest.approx(0.2, rel=0.3)
    assert np.std(result.picture - blocks) < 0.1


@pytest.mark.parametrize("misfit", [0.0, 0.2])
def test_agrees_with_an_interior_point_solver(misfit, portrait, rng):
    cvxpy = pytest.importorskip("cvxpy")
    picture = (portrait[::5, ::6] - portrait.mean()) / portrait.std()
    operator = Gaussian(picture.shape, 60)
    readings = operator.forward(picture).astype(float)

    unknown = cvxpy.Variable(picture.shape)
    down = cvxpy.vstack([cvxpy.diff(unknown, axis=0), np.zeros((1, 11))])
    across = cvxpy.hstack([cvxpy.diff(unknown, axis=1), np.zeros((13, 1))])
    gradients = cvxpy.vstack([down.flatten("C"), across.flatten("C")])
    residual = operator.matrix @ unknown.flatten("C") - readings
    constraint = cvxpy.norm(residual) <= misfit * np.sqrt(60) if misfit else residual == 0
    variation = cvxpy.sum(cvxpy.norm(gradients, axis=0))
    cvxpy.Problem(cvxpy.Minimize(variation), [constraint]).solve("CLARABEL")

    fitter = TotalVariation(Problem(operator, readings), rng, tolerance=1e-3)
    found = fitter.fit(np.ones(60, dtype=bool), misfit, None).picture
    np.testing.assert_allclose(found, unknown.value, atol=5e-3)
    # The default tolerance stops sooner, and is still close.
    quick = baselines.solve("tv", Problem(operator, readings, misfit), Method(), rng).picture
    assert np.std(quick - unknown.value) < 0.03
