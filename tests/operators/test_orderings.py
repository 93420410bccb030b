import numpy as np
import pytest
from scipy import ndimage
from scipy.linalg import hadamard

from shm_cli.operators.hadamard import OrderedHadamard
from shm_cli.operators.orderings import pattern_order, table_order

ORDERINGS = ["natural", "sequency", "cake-cutting", "zigzag"]


def played(ordering, shape, order="C"):
    operator = OrderedHadamard(shape, pattern_order(ordering, shape, order))
    return np.array([operator.adjoint(unit) for unit in np.eye(operator.count)])


def changes(values):
    return np.count_nonzero(np.diff(values), axis=-1)


def test_natural_is_sylvesters_matrix():
    np.testing.assert_array_equal(played("natural", (4, 8)).reshape(32, 32), hadamard(32))


@pytest.mark.parametrize("shape", [(1, 1), (8, 8), (4, 16)])
def test_pattern_k_of_sequency_changes_sign_k_times(shape):
    patterns = played("sequency", shape)
    np.testing.assert_array_equal(
        changes(patterns.reshape(len(patterns), -1)), range(len(patterns))
    )


def test_cake_cutting_rises_by_connected_pieces_with_ties_in_natural_order():
    natural = played("natural", (8, 16))
    pieces = [ndimage.label(p > 0)[1] + ndimage.label(p < 0)[1] for p in natural]
    expected = natural[np.argsort(pieces, kind="stable")]
    np.testing.assert_array_equal(played("cake-cutting", (8, 16)), expected)


def test_zigzag_walks_the_sign_changes_as_jpeg_does():
    patterns = played("zigzag", (4, 4))
    places = 4 * changes(patterns[:, :, 0]) + changes(patterns[:, 0, :])
    assert places.tolist() == [0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15]


@pytest.mark.parametrize("ordering", ORDERINGS)
def test_column_major_patterns_are_transposed(ordering):
    np.testing.assert_array_equal(
        played(ordering, (4, 8), "F"), played(ordering, (8, 4)).swapaxes(1, 2)
    )


def test_other_sizes_fill_the_top_left_of_the_patterns():
    np.testing.assert_array_equal(played("zigzag", (3, 5)), played("zigzag", (4, 8))[:, :3, :5])


def test_a_table_is_the_two_sided_walsh_transform():
    down, across = (h[np.argsort(changes(h))] for h in (hadamard(4), hadamard(8)))
    picture = np.random.default_rng(0).random((4, 8))
    readings = OrderedHadamard((4, 8), table_order("sequency", (4, 8)).ravel()).forward(picture)
    np.testing.assert_allclose(readings.reshape(4, 8), down @ picture @ across.T)
