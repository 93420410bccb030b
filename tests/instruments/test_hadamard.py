"""--operator hadamard on real readings, checked against explicit matrices."""

import numpy as np
import pytest
from scipy.linalg import hadamard

from shm_cli.core.errors import InputError
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup


def walsh(size):
    natural = hadamard(size)
    return natural[np.argsort(np.count_nonzero(np.diff(natural), axis=1))]


PICTURE = np.random.default_rng(0).random((8, 8))
NATURAL = hadamard(64) @ PICTURE.ravel()
SEQUENCY = walsh(64) @ PICTURE.ravel()
TABLE = walsh(8) @ PICTURE @ walsh(8).T
DOWN, ACROSS = np.indices((8, 8))


@pytest.fixture
def read(tmp_path):
    def read(readings, indices=None, **options):
        np.save(tmp_path / "y.npy", readings)
        if indices is not None:
            np.save(tmp_path / "i.npy", indices)
            options["indices"] = str(tmp_path / "i.npy")
        return Instrument(Setup(operator="hadamard", **options)).read(str(tmp_path / "y.npy"))

    return read


def assert_explains(measurements, count, picture=PICTURE):
    assert measurements.operator.count == count
    np.testing.assert_allclose(measurements.operator.forward(picture), measurements.readings)


def test_a_full_set_needs_no_shape(read):
    assert_explains(read(NATURAL, ordering="natural"), 64)


def test_fewer_readings_are_the_orderings_first(read):
    assert_explains(read(SEQUENCY[:20], ordering="sequency", shape=(8, 8)), 20)
    assert_explains(read(SEQUENCY, ordering="sequency", ratio=0.25), 16)


def test_column_major_patterns(read):
    picture = PICTURE.reshape(4, 16)
    readings = walsh(64)[:30] @ picture.ravel("F")
    assert_explains(read(readings, ordering="sequency", shape=(4, 16), order="F"), 30, picture)


def test_pairs(read):
    pairs = np.column_stack([PICTURE.sum() + SEQUENCY, PICTURE.sum() - SEQUENCY]) / 2 + 7
    assert_explains(read(pairs.ravel(), ordering="sequency", pairs=True), 64)


def test_coarsest_keeps_the_fewest_sign_changes(read):
    measurements = read(NATURAL, ordering="natural", coarsest=10)
    np.testing.assert_allclose(np.sort(measurements.readings), np.sort(TABLE[DOWN + ACROSS < 4]))
    assert_explains(measurements, 10)


@pytest.mark.parametrize(
    ("rows", "first", "options"),
    [
        ([0, 9, 5, 63], 0, {}),
        ([0, 9, 5, 63], 1, {}),
        ([9, 0, 5], 1, {}),
        (list(range(1, 60, 2)), 0, {}),
        ([9, 2, 5], 1, {"first_index": 1}),
        ([0, 5, 5], 0, {}),
    ],
)
def test_indices_count_from_zero_or_as_matlab_does(read, rows, first, options):
    indices = np.array([rows], dtype=float) + first
    assert_explains(read(NATURAL[rows], indices, shape=(8, 8), **options), len(rows))


def test_a_guess_at_the_first_index_is_noted(read):
    (note,) = read(NATURAL[[9, 0, 5]], [10, 1, 6], shape=(8, 8)).notes
    assert "count from 1" in note and "--first-index 0" in note


def test_indices_are_positions_in_the_ordering_and_can_pick_from_a_full_set(read):
    measurements = read(SEQUENCY, [0, 3, 17], ordering="sequency")
    np.testing.assert_array_equal(measurements.readings, SEQUENCY[[0, 3, 17]])
    assert_explains(measurements, 3)
    assert_explains(read(NATURAL, np.arange(64) % 4 == 1), 16)


@pytest.mark.parametrize("blank", [0, np.nan])
@pytest.mark.parametrize("measured", [DOWN < 8, (DOWN < 4) & (ACROSS < 5), DOWN + ACROSS < 6])
def test_a_table_with_a_measured_corner(read, measured, blank):
    assert_explains(read(np.where(measured, TABLE, blank), ordering="sequency"), measured.sum())


def test_a_table_that_is_only_the_corner(read):
    assert_explains(read(TABLE[:4, :5], shape=(8, 8)), 20)


def test_a_table_in_natural_order(read):
    coarse = np.count_nonzero(np.diff(hadamard(8)), axis=1) < 4
    table = NATURAL.reshape(8, 8) * np.outer(coarse, coarse)
    assert_explains(read(table, ordering="natural"), 16)


def test_a_zero_inside_the_corner_is_a_reading(read):
    table = TABLE * (DOWN < 4)
    table[1, 2] = 0
    assert read(table, ordering="sequency").operator.count == 32


def test_a_list_that_was_never_filled(read):
    assert_explains(read(SEQUENCY * (np.arange(64) < 24), ordering="sequency"), 24)


def test_several_lists_are_frames_and_no_table(read):
    measurements = read(np.tile(SEQUENCY[:40], (5, 1)), ordering="sequency", shape=(8, 8))
    assert measurements.stack and measurements.readings.shape == (5, 40)


def test_real_readings_without_an_ordering_are_warned_about(read):
    assert "--ordering" in read(NATURAL, shape=(8, 8)).notes[0]


@pytest.mark.parametrize(
    ("readings", "options", "message"),
    [
        (NATURAL[:20], {}, "20 readings of .*y.npy are no full set; give --shape"),
        (NATURAL, {"shape": (4, 8)}, "64 readings, but a 4×8 picture has 32 patterns.*--pairs"),
        (TABLE, {"shape": (4, 4)}, "table of 8×8 readings, but a 4×4 picture"),
        (NATURAL[:4], {"shape": (8, 8), "indices": [0, 1, 2]}, "4 readings, .* 3 indices"),
        (NATURAL[:2], {"shape": (8, 8), "indices": [0, 64]}, "index 64, .* from 0 to 63"),
        (NATURAL[:2], {"shape": (8, 8), "indices": [-1, 3]}, "index -1, .* from 0 to 63"),
        (NATURAL[:2], {"shape": (8, 8), "indices": [0, 1.5]}, "i.npy must hold whole numbers"),
    ],
)
def test_disagreements(read, readings, options, message):
    with pytest.raises(InputError, match=message):
        read(readings, ordering="natural", **options)
