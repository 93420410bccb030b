from pathlib import Path

import pytest

from shm_cli.core.errors import InputError
from shm_cli.workflows.inputs import find_inputs


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def touch(*names):
        for name in map(Path, names):
            name.parent.mkdir(parents=True, exist_ok=True)
            name.touch()

    return touch


def stems(*arguments, **options):
    return [item.stem.as_posix() for item in find_inputs(*arguments, **options)]


def test_strays_are_skipped_and_subfolders_wait_to_be_asked(make):
    make("in/p10.png", "in/p2.PNG", "in/Thumbs.db", "in/._p2.png", "in/notes.txt", "in/sub/c.tif")
    assert stems(["in"]) == ["p2", "p10"]
    assert stems(["in"], recursive=True) == ["p2", "p10", "sub/c"]


def test_inputs_that_differ_only_in_suffix_keep_it(make):
    make("in/a.png", "in/a.tif", "in/a.png.npy", "in/b.fits.gz")
    assert sorted(stems(["in"])) == ["a.png", "a.png.npy", "a.tif", "b"]


def test_inputs_of_one_name_keep_enough_folders(make):
    names = ["mon/raw/a.png", "tue/raw/a.png", "wed/a.png", "wed/b.png"]
    make(*names)
    assert stems(names) == ["mon/raw/a", "tue/raw/a", "wed/a", "b"]


def test_variables_of_one_file_are_told_apart(make):
    make("scans.h5")
    assert stems(["scans.h5:day/1", "scans.h5:night"]) == ["scans-day_1", "scans-night"]


def test_a_file_named_twice_is_one_input(make):
    make("in/a.png")
    assert stems(["in", "in/a.png", "./in/a.png"]) == ["a"]


def test_results_and_the_matrix_are_no_inputs(make):
    make("in/y.csv", "in/h.mat", "in/out/y.npy")
    assert stems(["in"], True, readings=True, skip=["in/h.mat:phi", "in/out"]) == ["y"]


def test_a_folder_without_pictures_points_to_recursive(make):
    make("in/sub/a.png")
    with pytest.raises(InputError, match=r"in: holds no pictures; --recursive"):
        find_inputs(["in"])


def test_raw_traces_are_known_by_their_suffixes(make):
    make("in/a.dat", "in/b.bin", "in/c.RAW", "in/._b.bin", "in/log.txt")
    assert stems(["in"], readings=True, raw=True) == ["a", "b", "c"]
