"""A missing optional library is named with its extra, and plain files need none of them."""

import subprocess
import sys

import pytest

from shm_cli.core.errors import InputError, UsageError
from shm_cli.files.pictures import open_picture
from shm_cli.files.results import check_output

PLAIN = """
import sys
import numpy as np
from shm_cli.files.arrays import read_array
from shm_cli.files.results import write_picture
for name in ("a.png", "a.npy"):
    write_picture(name, np.eye(2))
    read_array(name)
print(*{"PIL", "astropy", "h5py", "imageio", "scipy", "tifffile", "yaml"} & set(sys.modules))
"""


def test_a_missing_extra_is_named_with_a_command_by_path(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file")
    hint = r"needs the extra 'hdf5': run pip install '[./].*\[hdf5\]'"
    with pytest.raises(InputError, match=rf"a\.mat: MAT v7\.3 {hint}"):
        open_picture(tmp_path / "a.mat")
    with pytest.raises(UsageError, match=rf"out\.h5: HDF5 {hint}"):
        check_output(tmp_path / "out.h5")


def test_png_and_npy_import_no_slow_library(tmp_path):
    assert subprocess.check_output([sys.executable, "-c", PLAIN], cwd=tmp_path).split() == []
