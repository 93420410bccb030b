import numpy as np
import pytest

from shm_cli.numerics.back_projection import back_project


def arguments(rows, columns):
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((rows, columns), dtype=np.float32)
    return matrix, 7.0, rng.normal(size=columns), rng.normal(size=rows), rng.random(rows)


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (3, 17), (64, 32), (131, 45)])
def test_one_pass_gives_both_products(rows, columns):
    matrix, gain, vector, target, weights = arguments(rows, columns)
    residual, pull = back_project(matrix, gain, vector, target, weights)
    expected = target - matrix @ vector / gain
    np.testing.assert_allclose(residual, expected, atol=1e-5)
    np.testing.assert_allclose(pull, (weights * expected) @ matrix / gain, atol=1e-5)


def test_the_number_of_threads_changes_no_bit(monkeypatch):
    given, outcomes = arguments(1030, 4100), []
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        outcomes.append(np.concatenate(back_project(*given)))
    assert np.array_equal(*outcomes)
