"""Arrays inside MATLAB's cells and struct arrays, and beside its objects."""

import struct

import h5py
import numpy as np
import pytest
import scipy.io

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.pictures import open_picture

PICTURE = np.arange(12.0).reshape(3, 4)


def cell(*rows):
    array = np.empty((len(rows), len(rows[0])), object)
    for row, column in np.ndindex(array.shape):
        array[row, column] = rows[row][column]
    return array


def test_entries_go_by_matlabs_own_indices(tmp_path, save_mat):
    kernels = cell([PICTURE, "lamp"], [PICTURE.T, cell([{"y": 2 * PICTURE}, PICTURE[:2]])])
    runs = np.array([[(PICTURE,), (-PICTURE,)]], [("y", object)])
    save_mat(tmp_path / "a.mat", {"k": kernels, "runs": runs})
    expected = {
        "k{1}": PICTURE,
        "k{2}": PICTURE.T,
        "k{2,1}": PICTURE.T,
        "k.2": PICTURE.T,
        "k{4}{1}.y": 2 * PICTURE,
        "k{4}{2}": PICTURE[:2],
        "runs(2).y": -PICTURE,
    }
    for name, values in expected.items():
        np.testing.assert_equal(read_array(f"{tmp_path}/a.mat:{name}"), values)
    with pytest.raises(InputError, match=r"cell array \(name an entry, such as k\{1\}"):
        read_array(f"{tmp_path}/a.mat:k")


def test_a_cell_of_like_arrays_is_their_stack(tmp_path, save_mat):
    save_mat(tmp_path / "a.mat", {"patterns": cell([at * PICTURE for at in range(5)])})
    np.testing.assert_equal(read_array(tmp_path / "a.mat"), PICTURE[..., None] * np.arange(5))


def test_a_plain_array_outranks_those_in_a_cell(tmp_path, save_mat):
    save_mat(tmp_path / "a.mat", {"k": cell([PICTURE.T]), "img": PICTURE})
    picture = open_picture(tmp_path / "a.mat")
    np.testing.assert_equal(picture.read(), PICTURE)
    assert picture.notes == ("took a.mat:img as the picture, and not k{1} (4×3)",)


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def test_an_object_in_a_v7_file_is_passed_over(tmp_path):
    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    size = element(5, struct.pack("<ii", 6, 1))
    reference = matrix(13, size, element(1, b""), element(6, bytes(24)))
    table = matrix(17, *(element(1, text) for text in (b"log", b"MCOS", b"table")), reference)
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"img": PICTURE})
    path.write_bytes(path.read_bytes()[:128] + table + path.read_bytes()[128:] + table)
    np.testing.assert_equal(read_array(path), PICTURE)
    with pytest.raises(InputError, match="holds a MATLAB object"):
        read_array(f"{path}:log")


def test_objects_and_a_cell_that_holds_itself_in_a_v73_file_are_passed_over(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file["img"], file["log"], file["f/workspace"] = PICTURE.T, np.ones((6, 1)), PICTURE
        loop = file.create_dataset("loop", (1, 1), h5py.ref_dtype)
        loop[0, 0] = loop.ref
        classes = {"img": "double", "f/workspace": "double", "f": "function_handle"}
        for name, kind in (classes | {"log": "table", "loop": "cell"}).items():
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    np.testing.assert_equal(read_array(tmp_path / "a.mat"), PICTURE)
    with pytest.raises(InputError, match="holds a MATLAB function handle"):
        read_array(f"{tmp_path}/a.mat:f")
