import numpy as np
import pytest
from scipy.linalg import hadamard

from shm_cli.numerics.hadamard import transform


def numpy_transform(values):
    """One butterfly along each binary digit of the index."""
    cube = values.reshape((2,) * (len(values).bit_length() - 1))
    for axis in range(cube.ndim):
        low, high = np.split(cube, 2, axis)
        cube = np.concatenate([low + high, low - high], axis)
    return cube.ravel()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("size", [1, 2, 4, 8, 16, 2048, 4096, 32768])
def test_it_agrees_with_butterflies(size, dtype):
    values = np.random.default_rng(size).integers(-9, 10, size).astype(dtype)
    expected = numpy_transform(values.copy())
    transform(values)
    np.testing.assert_array_equal(values, expected)


def test_it_multiplies_by_sylvesters_matrix():
    rows = np.eye(64)
    for row in rows:
        transform(row)
    np.testing.assert_array_equal(rows, hadamard(64))


@pytest.mark.parametrize("size", [0, 3, 24])
def test_other_sizes_are_refused(size):
    with pytest.raises(ValueError, match="power of two"):
        transform(np.zeros(size))
