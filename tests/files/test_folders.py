"""Which files of a folder are inputs, and what their results are called."""

import pytest

from shm_cli.files.folders import list_folder, result_name


def test_listing(tmp_path):
    names = ["b10.PNG", "b2.tif", "c.fits.gz", "Thumbs.db", "._b2.tif", "y.csv", "sub/a.jpg"]
    for name in [*names, ".cache/a.png"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "sub/loop").symlink_to(tmp_path)

    def listed(**options):
        listing = list_folder(tmp_path, **options)
        return [[path.relative_to(tmp_path).as_posix() for path in part] for part in listing]

    pictures = ["b2.tif", "b10.PNG", "c.fits.gz"]
    assert listed() == [pictures, ["._b2.tif", "Thumbs.db", "y.csv"]]
    assert listed(recursive=True, text=True)[0] == [*pictures, "sub/a.jpg", "y.csv"]


@pytest.mark.parametrize(
    ("name", "suffix", "expected"),
    [
        ("in/a.1.PNG", None, "a.1.PNG"),
        ("a.fits.gz", None, "a.fits"),
        ("a.gif", None, "a.tif"),
        ("a.1.mat", ".npy", "a.1.npy"),
    ],
)
def test_result_name(name, suffix, expected):
    assert result_name(name, suffix) == expected
