"""The operators that a seed stands for. Stored measurements depend on the pinned values."""

import numpy as np
import pytest
from scipy import special, stats

from shm_cli.core.errors import InputError
from shm_cli.numerics import streams
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.scrambled import ScrambledHadamard


def patterns_of(operator):
    return np.array([operator.adjoint(unit).ravel() for unit in np.eye(operator.count)])


def test_the_gaussian_matrix_is_pinned():
    matrix = Gaussian((64, 64), 100, seed=7).matrix
    assert matrix.dtype == np.float32
    np.testing.assert_allclose(
        matrix[[0, 0, 50, 99], [0, 1, 77, 4095]],
        [0.10048124, -0.011155206, 0.017816067, -0.076384179],
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    ("shape", "expected"),
    [((4, 8), [46.0, 4.0, 48.0, 202.0]), ((5, 7), [-135.43357, -12.468426, 118.44661, 133.21504])],
)
def test_the_scrambled_patterns_are_pinned(shape, expected):
    picture = np.arange(shape[0] * shape[1]).reshape(shape)
    readings = ScrambledHadamard(shape, 4, seed=7).forward(picture)
    np.testing.assert_allclose(readings, expected, rtol=1e-6)


def test_the_gaussian_matrix_does_not_depend_on_how_the_work_is_split():
    matrix = Gaussian((61, 63), 101, seed=3).matrix
    bits = streams.words(3, "gaussian", matrix.size // 4 + 1).view("<u2")[: matrix.size]
    expected = special.ndtri((bits + 0.5) / 65536) / np.sqrt(101)
    np.testing.assert_allclose(matrix.ravel(), expected, rtol=1e-6)


def test_gaussian_entries_are_normal_with_variance_one_over_m():
    matrix = Gaussian((32, 32), 400).matrix
    assert stats.kstest(matrix.ravel()[:100_000] * 20, "norm").pvalue > 0.01
    edges = np.linalg.svd(matrix, compute_uv=False)[[0, -1]]
    np.testing.assert_allclose(edges, [1.6 + 1, 1.6 - 1], atol=0.04)  # Marchenko and Pastur's.


def test_a_gaussian_matrix_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match=r"2048×2048.*--operator hadamard"):
        Gaussian((2048, 2048), 1_677_722)


def test_scrambled_patterns_are_plus_and_minus_one_at_a_power_of_two():
    np.testing.assert_allclose(np.abs(patterns_of(ScrambledHadamard((8, 16), 50))), 1)


@pytest.mark.parametrize("shape", [(32, 32), (25, 41), (31, 33), (27, 28)])
def test_scrambled_patterns_see_every_pixel_and_the_mean_evenly(shape):
    patterns = patterns_of(ScrambledHadamard(shape, 300, gain=300**-0.5))
    np.testing.assert_allclose(np.linalg.norm(patterns, axis=0), 1, atol=0.25)
    flat = patterns.sum(axis=1)
    assert np.abs(flat).max() < 5 * flat.std()


def test_fewer_scrambled_patterns_are_the_first_of_more():
    many = patterns_of(ScrambledHadamard((5, 7), 20))
    np.testing.assert_array_equal(patterns_of(ScrambledHadamard((5, 7), 8)), many[:8])
    chosen = np.array([11, 2])
    np.testing.assert_array_equal(patterns_of(ScrambledHadamard((5, 7), chosen)), many[chosen])
