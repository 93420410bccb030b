"""--matrix, in each form that an instrument leaves it."""

import pickle

import imageio.v3 as iio
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat
from scipy.linalg import hadamard

from shm_cli.core.errors import InputError, UsageError
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup
from shm_cli.operators.hadamard import OrderedHadamard

PICTURE = np.random.default_rng(0).random((4, 6))
PATTERNS = np.random.default_rng(1).integers(0, 2, (11, 4, 6), dtype=np.uint8)
MATRIX = PATTERNS.reshape(11, 24)
READINGS = MATRIX @ PICTURE.ravel()
PAIRS = np.column_stack([READINGS, PICTURE.sum() - READINGS]) + 40
SIGNED = 2.0 * MATRIX - 1


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(readings, patterns, **options):
    np.save("y.npy", readings)
    np.save("h.npy", patterns)
    return Instrument(Setup(matrix="h.npy", **options)).read("y.npy")


def assert_explains(measurements, picture=PICTURE, count=11, gain=1):
    assert measurements.operator.count == count
    predicted = measurements.operator.forward(picture)
    np.testing.assert_allclose(predicted / gain, measurements.readings, atol=1e-4)


@pytest.mark.parametrize(
    ("patterns", "options"),
    [
        (MATRIX, {"shape": (4, 6)}),
        (MATRIX.T.astype(float), {"shape": (4, 6)}),
        (PATTERNS.swapaxes(1, 2).reshape(11, 24), {"shape": (4, 6), "order": "f"}),
        (PATTERNS, {}),
        (PATTERNS.repeat(3, axis=1).repeat(2, axis=2), {"shape": (4, 6)}),
        (np.moveaxis(PATTERNS, 0, -1), {}),
        (np.moveaxis(PATTERNS, 0, -1), {"order": "F"}),
    ],
)
@pytest.mark.parametrize("layout", [(11,), (1, 11), (11, 1)])
def test_every_layout_explains_the_readings(patterns, options, layout):
    assert_explains(read(READINGS.reshape(layout), patterns, **options))


def test_a_folder_of_patterns_is_taken_in_natural_number_order(tmp_path):
    (tmp_path / "patterns").mkdir()
    for number, pattern in enumerate(PATTERNS, 1):
        iio.imwrite(f"patterns/p{number}.png", 255 * pattern)
    np.savetxt("y.txt", READINGS)
    assert_explains(Instrument(Setup(matrix="patterns")).read("y.txt"), gain=255)


@pytest.mark.parametrize("readings", [PAIRS.ravel(), PAIRS, PAIRS.T])
@pytest.mark.parametrize(
    ("patterns", "gain"),
    [
        (PATTERNS, 1),
        (255 * PATTERNS, 255),
        (SIGNED.reshape(11, 4, 6), 1),
        (np.stack([PATTERNS, 1 - PATTERNS], axis=1).reshape(22, 4, 6), 1),
        (np.stack([PATTERNS, 1 - PATTERNS], axis=1).reshape(22, 4, 6).transpose(1, 2, 0) > 0, 1),
    ],
)
def test_pairs_cancel_the_offset_whether_or_not_complements_are_stored(readings, patterns, gain):
    measurements = read(readings, patterns, pairs=True)
    np.testing.assert_allclose(measurements.readings, SIGNED @ PICTURE.ravel())
    assert_explains(measurements, gain=gain)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(("series", "colour"), [(3, True), (5, False)])
def test_three_series_are_colour_and_others_are_frames(series, colour, transposed):
    readings = np.outer(np.arange(series), READINGS)
    measurements = read(readings.T if transposed else readings, PATTERNS)
    assert (measurements.colour, measurements.stack) == (colour, not colour)
    np.testing.assert_array_equal(measurements.readings, readings.T if colour else readings)


@pytest.mark.parametrize("shape", [None, (8, 8)])
@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array])
def test_variables_need_no_names_among_settings_and_the_true_picture(shape, store, rng):
    picture, matrix = rng.random((8, 8)), rng.integers(0, 2, (20, 64)).astype(float)
    others = {"x": picture, "flat": picture.ravel(), "gain": 3, "size": [8, 8]}
    savemat("all.mat", {"A": store(matrix), "y": matrix @ picture.ravel(), **others})
    measurements = Instrument(Setup(matrix="all.mat", shape=shape)).read("all.mat")
    assert_explains(measurements, picture, 20)


def test_two_variables_that_fit_are_both_named():
    np.savez("all.npz", A=PATTERNS, before=READINGS, after=READINGS)
    with pytest.raises(InputError, match=r"all.npz:before \(11\), all.npz:after"):
        Instrument(Setup(matrix="all.npz")).read("all.npz")


def test_the_matrix_is_read_and_prepared_once(tmp_path):
    read(READINGS, PATTERNS)
    instrument = Instrument(Setup(matrix="h.npy"))
    (tmp_path / "h.npy").unlink()
    instrument = pickle.loads(pickle.dumps(instrument))
    assert instrument.read("y.npy").operator is instrument.read("y.npy").operator


def test_a_ratio_keeps_the_first_readings():
    measurements = read(READINGS, PATTERNS, ratio=0.25)
    np.testing.assert_array_equal(measurements.readings, READINGS[:6])
    assert_explains(measurements, count=6)


@pytest.mark.parametrize("readings", [READINGS, READINGS[[7, 0, 3]]])
def test_indices_pick_patterns_and_if_need_be_readings(readings):
    np.save("i.npy", [7, 0, 3])
    measurements = read(readings, PATTERNS, indices="i.npy")
    np.testing.assert_array_equal(measurements.readings, READINGS[[7, 0, 3]])
    assert_explains(measurements, count=3)


def test_stored_hadamard_patterns_take_the_fast_transform(rng):
    picture, matrix = rng.random((8, 8)), hadamard(64)[rng.permutation(64)] / 8
    measurements = read(matrix @ picture.ravel(), matrix, coarsest=3)
    assert isinstance(measurements.operator, OrderedHadamard)
    assert measurements.operator.rows.tolist() == [0, 4, 32]
    assert_explains(measurements, picture, 3)


def test_one_wrong_mirror_keeps_the_stored_matrix(rng):
    picture, matrix = rng.random((8, 8)), hadamard(64)
    matrix[40, 7] *= -1
    assert_explains(read(matrix @ picture.ravel(), matrix), picture, 64)


@pytest.mark.parametrize(
    ("readings", "patterns", "options", "message"),
    [
        (READINGS[:10], PATTERNS, {}, "y.npy holds 10 readings, but h.npy holds 11 patterns"),
        (PAIRS.ravel(), PATTERNS, {}, "22 readings.*11 patterns.*--pairs"),
        (READINGS, PATTERNS, {"pairs": True}, "y.npy holds 11 readings, but --pairs"),
        (READINGS[:10], PATTERNS[:10], {"pairs": True}, "5 pairs of readings.*10 patterns"),
        (READINGS, MATRIX, {}, "h.npy: 24 pixels make no square.*--shape"),
        (READINGS, MATRIX, {"shape": (5, 5)}, "h.npy: .*24 pixels, but a 5×5 picture has 25"),
        (READINGS, PATTERNS, {"shape": (6, 4)}, "h.npy: .*11×4×6, but the picture is 6×4"),
        (READINGS, PATTERNS, {"shape": (2, 3)}, "h.npy: .*11×4×6, but the picture is 2×3"),
        (READINGS, READINGS, {}, "h.npy: patterns must be M×N"),
    ],
)
def test_disagreements_name_the_files_and_both_numbers(readings, patterns, options, message):
    with pytest.raises(InputError, match=message):
        read(readings, patterns, **options)


def test_coarsest_needs_hadamard_patterns():
    with pytest.raises(UsageError, match="--coarsest needs Hadamard patterns"):
        read(READINGS, PATTERNS, coarsest=4)


BLOCK_MATRIX = np.random.default_rng(2).standard_normal((5, 4))
BLOCKS = PICTURE.reshape(2, 2, 3, 2).swapaxes(1, 2)


@pytest.mark.parametrize(
    ("layout", "shape"),
    [
        (lambda y: y, (4, 6)),
        (lambda y: y.T, (4, 6)),
        (lambda y: y.ravel(), (4, 6)),
        (lambda y: y.reshape(2, 3, 5), None),
    ],
)
@pytest.mark.parametrize("order", ["C", "F"])
def test_block_readings(layout, shape, order):
    readings = np.array([BLOCK_MATRIX @ block.ravel(order) for row in BLOCKS for block in row])
    measurements = read(layout(readings), BLOCK_MATRIX, block=2, shape=shape, order=order)
    assert_explains(measurements, count=30)


def test_a_forgotten_block_option_is_pointed_out():
    assert "--block 2" in read(np.ones((9, 5)), BLOCK_MATRIX).notes[-1]
    with pytest.raises(InputError, match=r"4 pixels, but a 6×6 picture has 36; .* --block 2"):
        read(np.ones((9, 5)), BLOCK_MATRIX, shape=(6, 6))


def test_a_square_number_of_blocks_needs_no_shape():
    assert read(np.ones((9, 5)), BLOCK_MATRIX, block=2).operator.picture_shape == (6, 6)


@pytest.mark.parametrize(
    ("readings", "options", "message"),
    [
        (np.ones((6, 5)), {"block": 2}, "6 blocks of y.npy make no square; give --shape"),
        (np.ones((6, 5)), {"block": 2, "shape": (4, 4)}, "6 blocks, but a 4×4 picture has 2×2"),
        (np.ones((4, 7)), {"block": 2}, "4×7 readings, but h.npy takes 5 of each block"),
        (np.ones((4, 5)), {"block": 3}, "4 pixels, but a 3×3 picture has 9"),
    ],
)
def test_blocks_that_disagree(readings, options, message):
    with pytest.raises(InputError, match=message):
        read(readings, BLOCK_MATRIX, **options)
