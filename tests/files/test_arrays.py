"""Arrays from each container, the choice among their variables, and folders of patterns."""

import os
import pickle

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from astropy.table import Table
from numpy.lib import format as npy_format
from PIL import Image

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array, variable_shapes
from shm_cli.files.formats.text_options import TextOptions

MATRIX = np.array([[1.0, 0, -3], [0, 5, 6]])
CUBE = np.arange(24.0).reshape(2, 3, 4)


@pytest.fixture
def mat(save_mat, tmp_path):
    sparse = scipy.sparse.csc_array(MATRIX)
    variables = {"H": MATRIX, "cube": CUBE, "S": sparse, "gain": 2.0, "note": "lamp"}
    save_mat(tmp_path / "a.mat", variables | {"run": {"y": np.array([[7.0, 8]])}})
    return tmp_path / "a.mat"


def test_both_mat_versions_give_matlabs_axes(mat):
    shapes = {"H": (2, 3), "cube": (2, 3, 4), "S": (2, 3), "gain": (1, 1), "run.y": (1, 2)}
    assert variable_shapes(mat) == shapes
    np.testing.assert_equal(read_array(f"{mat}:H"), MATRIX)
    np.testing.assert_equal(read_array(f"{mat}:cube"), CUBE)
    assert read_array(f"{mat}:run.y").tolist() == [[7, 8]]


def test_a_sparse_matrix_is_dense_unless_asked(mat):
    np.testing.assert_equal(read_array(f"{mat}:S"), MATRIX)
    assert read_array(f"{mat}:S", sparse=True).nnz == 4


def test_the_only_variable_that_fits_needs_no_name(mat):
    assert read_array(mat, fits=lambda shape: 1 in shape).tolist() == [[7, 8]]


@pytest.mark.parametrize(
    ("name", "fits", "message"),
    [
        ("", lambda shape: shape == (2, 3), r"several of H \(2×3\), S \(2×3\) .* as in a.mat:H"),
        ("", lambda shape: False, r"none of .*cube \(2×3×4\).* could be the matrix"),
        (":phi", None, r"there is no 'phi'; the file holds H \(2×3\)"),
        (":note", None, "a MATLAB char array"),
    ],
)
def test_a_choice_that_fails_lists_the_variables(mat, name, fits, message):
    with pytest.raises(InputError, match=message):
        read_array(f"{mat}{name}", "matrix", fits)


def test_hdf5_datasets_go_by_their_path_or_their_last_name(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["entry/data/H"], file["entry/cube"], file["title"] = MATRIX, CUBE.astype(">f4"), "run"
    for name in ("entry/data/H", "/entry/data/H", "H"):
        np.testing.assert_equal(read_array(f"{tmp_path}/a.h5:{name}"), MATRIX)
    assert read_array(f"{tmp_path}/a.h5:cube").dtype == np.float32


def test_npz(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", H=MATRIX, seed=3, notes=np.array([{}]))
    np.testing.assert_equal(read_array(tmp_path / "a.npz"), MATRIX)
    scipy.sparse.save_npz(tmp_path / "b.npz", scipy.sparse.coo_array(MATRIX))
    np.testing.assert_equal(read_array(tmp_path / "b.npz"), MATRIX)


def test_a_colon_may_be_part_of_a_files_name(tmp_path):
    np.savez(tmp_path / "12:30.npz", H=MATRIX, cube=CUBE)
    np.save(tmp_path / "12:30.npy", MATRIX)
    np.testing.assert_equal(read_array(f"{tmp_path}/12:30.npz:cube"), CUBE)
    np.testing.assert_equal(read_array(tmp_path / "12:30.npy"), MATRIX)


def test_a_large_npy_is_mapped_even_if_memory_is_short(tmp_path, monkeypatch):
    npy_format.open_memmap(tmp_path / "a.npy", "w+", np.float32, (2048, 4096))[-1, -1] = 7
    monkeypatch.setattr("shm_cli.core.memory.available_memory", lambda: 10**6)
    matrix = read_array(tmp_path / "a.npy")
    assert isinstance(matrix, np.memmap)
    assert (matrix[-1, -1], matrix.flags.writeable) == (7, False)


def test_an_array_that_would_not_fit_is_refused_unread(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("H", (100000, 200000), np.float32, chunks=True)
    monkeypatch.setattr("shm_cli.core.memory.available_memory", lambda: 6 * 10**9)
    with pytest.raises(InputError, match=r"100000×200000 needs 80.0 GB .* 6.0 GB .*; try less"):
        read_array(tmp_path / "a.h5", advice="try less")


class Touch:
    """Unpickling this makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("name", ["objects.npy", "objects.npz", "plain.npy"])
def test_nothing_is_unpickled(tmp_path, name):
    objects = np.array([Touch(tmp_path / "unpickled")])
    np.save(tmp_path / "objects.npy", objects)
    np.savez(tmp_path / "objects.npz", objects)
    (tmp_path / "plain.npy").write_bytes(pickle.dumps(objects))
    with pytest.raises(InputError, match=f"{name}: .*pickle"):
        read_array(tmp_path / name)
    assert not (tmp_path / "unpickled").exists()


def test_an_imaginary_part_is_never_dropped(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"real": MATRIX + 0j, "complex": MATRIX + 1j})
    np.testing.assert_equal(read_array(f"{tmp_path}/a.mat:real"), MATRIX)
    with pytest.raises(InputError, match="complex numbers"):
        read_array(f"{tmp_path}/a.mat:complex")


@pytest.mark.parametrize(
    ("name", "message"),
    [("b.npy", "no such file"), ("a.npy:y", "leave out ':y'"), ("a.ods", "CSV")],
)
def test_refusals(tmp_path, name, message):
    np.save(tmp_path / "a.npy", MATRIX)
    (tmp_path / "a.ods").write_bytes(b"PK\3\4")
    with pytest.raises(InputError, match=f"^{tmp_path}/{name}: .*{message}"):
        read_array(f"{tmp_path}/{name}")


def test_patterns_come_in_natural_order_without_strays(tmp_path):
    for number in range(1, 12):
        Image.new("RGB" if number % 2 else "L", (3, 2), f"rgb{(number,) * 3}").save(
            tmp_path / f"p{number}.png"
        )
    for stray in ("Thumbs.db", "._p1.png", "notes.txt", "readings.npy"):
        (tmp_path / stray).write_text("stray")
    patterns = read_array(tmp_path)
    assert (patterns.shape, patterns.dtype) == ((11, 2, 3), np.uint8)
    assert patterns[:, 0, 0].tolist() == list(range(1, 12))


def test_patterns_of_mixed_depth_share_one_white(tmp_path):
    Image.new("1", (2, 2), 1).save(tmp_path / "1.tif")
    Image.new("L", (2, 2), 255).save(tmp_path / "2.tif")
    assert read_array(tmp_path).tolist() == [[[1, 1], [1, 1]]] * 2


@pytest.mark.parametrize(
    ("odd", "message"),
    [(("L", (3, 2)), "2.png is 2×3, .* 2×2"), (("RGB", (2, 2), "red"), "2.png is in colour")],
)
def test_a_pattern_unlike_the_others_is_named(tmp_path, odd, message):
    Image.new("L", (2, 2)).save(tmp_path / "1.png")
    Image.new(*odd).save(tmp_path / "2.png")
    with pytest.raises(InputError, match=message):
        read_array(tmp_path)


def test_a_pipe_is_refused_rather_than_half_read(tmp_path):
    os.mkfifo(tmp_path / "y.csv")
    with pytest.raises(InputError, match="is a pipe"):
        read_array(tmp_path / "y.csv")


def test_a_mat_file_is_known_under_any_name(tmp_path):
    scipy.io.savemat(tmp_path / "a.dat", {"H": MATRIX})
    np.testing.assert_equal(read_array(tmp_path / "a.dat"), MATRIX)


def test_text_under_a_mat_name(tmp_path):
    (tmp_path / "a.mat").write_text("   1.0000000e+00   2.5000000e+00\n")
    assert read_array(tmp_path / "a.mat").tolist() == [1, 2.5]
    (tmp_path / "a.mat").write_text("# Created by Octave 9.2.0\n# name: y\n 1 2\n")
    with pytest.raises(InputError, match="with -v7"):
        read_array(tmp_path / "a.mat")


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".h5", ".fits"])
def test_a_field_of_a_table_of_records(tmp_path, suffix):
    volts = np.array([40_000, 7, 65_535], np.uint16)  # FITS stores them less an offset.
    records = np.rec.fromarrays([[0.0, 0.1, 0.2], volts, [b"a", b"b", b"c"]], names="t,volts,tag")
    path = tmp_path / f"log{suffix}"
    if suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["run/log"] = records
    elif suffix == ".fits":
        Table(records).write(path)
    else:
        (np.save if suffix == ".npy" else np.savez)(path, records)
    assert read_array(f"{path}:volts").tolist() == volts.tolist()
    with pytest.raises(InputError, match=r"several of .*volts \(3\).*name one"):
        read_array(path)


@pytest.mark.parametrize("axis", [0, 1])
def test_readings_beside_their_times(tmp_path, rng, axis):
    def read(*series, column=None):
        np.save(tmp_path / "y.npy", np.stack(series, axis))
        text = TextOptions(column=column)
        return read_array(tmp_path / "y.npy", "readings", lambda s: len(s) == 1, text=text)

    times, (left, right) = np.arange(9) / 10, rng.normal(size=(2, 9))
    np.testing.assert_equal(read(times, left), left)
    np.testing.assert_equal(read(times, left, right, column="3"), right)
    assert read(left, right).ndim == 2
