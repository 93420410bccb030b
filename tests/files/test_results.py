"""Results come back from every format as they went in, and like their input."""

import tracemalloc

import h5py
import numpy as np
import png
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from shm_cli.core.errors import UsageError
from shm_cli.files import formats
from shm_cli.files.pictures import open_picture
from shm_cli.files.results import PictureWriter, Stretch, check_output, write_picture

SEEDED = settings(max_examples=12, derandomize=True, deadline=None, database=None)
WRITTEN = [suffix for format in formats.FORMATS for suffix in format.suffixes]
TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "f2", "f4", "f8"]
shapes = st.tuples(st.integers(1, 9), st.integers(1, 9))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


def copy(source, target):
    like = open_picture(source)
    with PictureWriter(target, like) as writer:
        for frame in like.frames():
            writer.add(frame)
    return writer.stretch


def random_array(seed, shape, dtype):
    rng, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind == "f":
        return rng.normal(0, 100, shape).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def load(path):
    """The file's array, by a reader other than ours."""
    kind = formats.by_suffix(path)
    if kind is formats.PNG:
        width, height, rows, _ = png.Reader(bytes=path.read_bytes()).read()
        return np.array(list(rows)).reshape(height, width, -1)
    if kind is formats.HDF5:
        with h5py.File(path) as file:
            return file["picture"][()]
    readers = {
        formats.TIFF: tifffile.imread,
        formats.FITS: lambda path: fits.getdata(path, memmap=False),
        formats.NPY: np.load,
        formats.NPZ: lambda path: np.load(path)["picture"],
        formats.MAT: lambda path: scipy.io.loadmat(path)["picture"],
        formats.TEXT: lambda path: np.loadtxt(path, delimiter="," if ".csv" in path.name else None),
    }
    return readers.get(kind, lambda path: np.asarray(Image.open(path)))(path)


@SEEDED
@given(st.tuples(st.integers(2, 9), st.integers(2, 9)), st.sampled_from(TYPES), st.integers(0, 999))
def test_round_trip_of_cfl_which_has_only_float32_and_no_axes_of_one(folder, shape, dtype, seed):
    data = random_array(seed, shape, dtype)
    np.save(folder / "in.npy", data)
    copy(folder / "in.npy", folder / "out.cfl")
    stored = np.fromfile(folder / "out.cfl", "<c8").reshape(shape, order="F")
    np.testing.assert_equal(stored, data.astype(np.float32))
    np.testing.assert_equal(open_picture(folder / "out.cfl").read(), stored.real)


@pytest.mark.parametrize("suffix", [suffix for suffix in WRITTEN if suffix != ".cfl"])
@SEEDED
@given(shapes, st.sampled_from(TYPES), st.integers(0, 999))
def test_round_trip_of_any_type(folder, suffix, shape, dtype, seed):
    data = random_array(seed, shape, dtype)
    np.save(folder / "in.npy", data)
    path = folder / f"out{suffix}"
    stretch = copy(folder / "in.npy", path)
    back = open_picture(path).read()
    np.testing.assert_equal(back, load(path).reshape(shape).astype(float))

    step = (stretch.high - stretch.low) / stretch.top if stretch else 1
    levels = 12 if formats.by_suffix(path) is formats.JPEG else 0.5001 if stretch else 0
    back = stretch.low + step * back if stretch else back
    np.testing.assert_allclose(back, data, rtol=0, atol=levels * step)
    if formats.by_suffix(path).depth == "any" and dtype != "f2":
        assert open_picture(path).dtype == dtype


@pytest.mark.parametrize("suffix", [".png", ".tif", ".npy", ".npz", ".mat", ".h5"])
@SEEDED
@given(shapes, st.sampled_from([3, 4]), st.sampled_from(["u1", "u2"]), st.integers(0, 999))
def test_round_trip_of_colour_and_alpha(folder, suffix, shape, samples, dtype, seed):
    data = random_array(seed, (*shape, samples), dtype)
    np.save(folder / "in.npy", data)
    assert copy(folder / "in.npy", folder / f"out{suffix}") is None
    np.testing.assert_equal(load(folder / f"out{suffix}"), data)


@pytest.mark.parametrize("suffix", [".tif", ".fits", ".npy", ".npz", ".mat", ".h5"])
@SEEDED
@given(st.sampled_from([(2,), (3,), (4,), (2, 5)]), st.sampled_from(TYPES), st.integers(0, 999))
def test_round_trip_of_a_stack(folder, suffix, stack, dtype, seed):
    data = random_array(seed, (*stack, 6, 7), dtype)
    np.save(folder / "in.npy", data)
    copy(folder / "in.npy", folder / f"out{suffix}")
    expected = data.T.swapaxes(0, 1) if suffix == ".mat" else data  # MATLAB's frames come last.
    np.testing.assert_equal(load(folder / f"out{suffix}"), expected)


def test_a_matlab_stack_keeps_its_axes_as_npy(tmp_path, rng):
    data = rng.random((6, 7, 5))
    scipy.io.savemat(tmp_path / "in.mat", {"x": data})
    copy(tmp_path / "in.mat", tmp_path / "out.npy")
    np.testing.assert_equal(np.load(tmp_path / "out.npy"), data)


@pytest.mark.parametrize("depth", [1, 2, 4])
def test_png_keeps_a_low_depth_and_its_gamma(tmp_path, rng, depth):
    levels = rng.integers(0, 2**depth, (3, 11))
    with (tmp_path / "in.png").open("wb") as file:
        png.Writer(11, 3, greyscale=True, bitdepth=depth, gamma=0.5).write(file, levels.tolist())
    copy(tmp_path / "in.png", tmp_path / "out.png")
    *_, rows, info = png.Reader(bytes=(tmp_path / "out.png").read_bytes()).read()
    assert ([list(row) for row in rows], info["bitdepth"]) == (levels.tolist(), depth)
    assert info["gamma"] == 0.5


def test_twelve_bits_stay_twelve_and_unscaled(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", np.zeros((1, 3), np.uint16), bitspersample=12)
    like = open_picture(tmp_path / "in.tif")
    for name in ("out.tif", "out.png", "out.npy"):
        write_picture(tmp_path / name, np.array([[-3.0, 1000.6, 5000]]), like)
    assert open_picture(tmp_path / "out.tif").bits == 12
    assert load(tmp_path / "out.tif").tolist() == [[0, 1001, 4095]]
    assert load(tmp_path / "out.png").ravel().tolist() == [0, 1001, 5000]
    assert load(tmp_path / "out.npy").tolist() == [[-3, 1000.6, 5000]]


def test_alpha_follows_the_depth_and_is_left_out_of_maps(tmp_path):
    np.save(tmp_path / "in.npy", np.array([[[0, 9000, 65535, 257 * 40]]], np.uint16))
    copy(tmp_path / "in.npy", tmp_path / "out.bmp")
    assert load(tmp_path / "out.bmp").tolist() == [[[0, 35, 255, 40]]]
    write_picture(
        tmp_path / "std.npy", np.ones((1, 1, 3)), open_picture(tmp_path / "in.npy"), "map"
    )
    assert load(tmp_path / "std.npy").shape == (1, 1, 3)


def test_imagej_calibration_is_kept(tmp_path):
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 2.5}
    data = np.zeros((2, 5, 6), np.uint16)
    tifffile.imwrite(tmp_path / "in.tif", data, imagej=True, resolution=(4, 4), metadata=metadata)
    copy(tmp_path / "in.tif", tmp_path / "out.tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert (tiff.series[0].axes, tiff.pages[0].resolution) == ("ZYX", (4, 4))
        assert (tiff.imagej_metadata["unit"], tiff.imagej_metadata["spacing"]) == ("um", 2.5)


@pytest.mark.parametrize(("quantity", "dtype"), [("picture", "u2"), ("map", ">f4")])
def test_fits_headers_are_kept(tmp_path, quantity, dtype):
    primary = fits.PrimaryHDU(header=fits.Header({"OBJECT": "M31"}))
    science = fits.ImageHDU(np.zeros((1, 2), np.uint16), fits.Header({"CRVAL1": 10.5}), "SCI")
    fits.HDUList([primary, science]).writeto(tmp_path / "in.fits", checksum=True)
    like = open_picture(tmp_path / "in.fits")
    write_picture(tmp_path / "out.fits", np.array([[7.0, 60000]]), like, quantity)
    with fits.open(tmp_path / "out.fits", checksum=True) as units:
        units.verify("exception")
        assert (units[0].header["OBJECT"], units["SCI"].header["CRVAL1"]) == ("M31", 10.5)
        assert [(unit.verify_checksum(), unit.verify_datasum()) for unit in units] == [(1, 1)] * 2
        assert (units["SCI"].data.tolist(), units["SCI"].data.dtype) == ([[7, 60000]], dtype)


@pytest.mark.parametrize(
    ("values", "options", "levels", "stretch"),
    [
        ([2e-9, 3e-9, 7e-9], {}, [0, 51, 255], Stretch(2e-9, 7e-9, 255)),
        ([4.0, 4.0, np.nan], {}, [0, 0, 0], Stretch(4, 4, 255)),
        ([-3.0, 99.6, 300], {"dtype": "uint8"}, [0, 100, 255], None),
        ([0.0, 0.2, 0.6], {"dtype": "float32"}, [0, 13107, 39321], Stretch(0, 1, 65535)),
        ([1.0, 2, 5], {"quantity": "map"}, [51, 102, 255], Stretch(0, 5, 255)),
        ([-1.0, 0, 5], {"quantity": "map"}, [102, 128, 255], Stretch(-5, 5, 255)),
    ],
)
def test_stretches(tmp_path, values, options, levels, stretch):
    assert write_picture(tmp_path / "a.png", np.array(values), **options) == stretch
    assert load(tmp_path / "a.png").ravel().tolist() == levels


def test_floats_on_a_large_offset_keep_their_contrast(tmp_path):
    values = 1e3 + np.array([[0, 1e-9]])
    write_picture(tmp_path / "a.tif", values)
    np.testing.assert_equal(load(tmp_path / "a.tif"), values)


@pytest.mark.parametrize("suffix", [".tif", ".npy", ".fits", ".h5"])
def test_a_stack_is_never_whole_in_memory(tmp_path, suffix):
    np.save(tmp_path / "small.npy", np.zeros((2, 5, 6)))
    copy(tmp_path / "small.npy", tmp_path / f"warm{suffix}")
    data = np.arange(40 * 256 * 256.0).reshape(40, 256, 256)
    np.save(tmp_path / "in.npy", data)
    tracemalloc.start()
    try:
        copy(tmp_path / "in.npy", tmp_path / f"a{suffix}")
        copy(tmp_path / f"a{suffix}", tmp_path / "out.npy")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < data.nbytes / 4
    assert np.array_equal(np.load(tmp_path / "out.npy"), data)


def test_a_failure_among_the_frames_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), PictureWriter(tmp_path / "a.tif") as writer:
        writer.add(np.ones((2, 2)))
        writer.add(np.ones((2, 2)))
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.xyz", "must end in one of .png, .tif"),
        ("a.gif", "must end in one of"),
        ("a.png", "PNG cannot hold a stack of 5 frames"),
        ("in.npy/a.tif", "in.npy is not a folder"),
    ],
)
def test_a_bad_name_is_refused_before_any_work(tmp_path, name, message):
    np.save(tmp_path / "in.npy", np.zeros((5, 6, 7)))
    with pytest.raises(UsageError, match=message):
        check_output(tmp_path / name, open_picture(tmp_path / "in.npy"))


def test_a_stack_of_frames_one_pixel_wide_stays_one(tmp_path, rng):
    data = rng.random((5, 7, 1))
    fits.writeto(tmp_path / "in.fits", data)
    copy(tmp_path / "in.fits", tmp_path / "out.tif")
    np.testing.assert_equal(list(open_picture(tmp_path / "out.tif").frames()), data)


def test_a_stack_of_readings_is_refused_a_png_before_any_work(tmp_path):
    check_output(tmp_path / "a.png", frames=1)
    with pytest.raises(UsageError, match="a stack of 4 frames"):
        check_output(tmp_path / "a.png", frames=4)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("width", [1, 2])
def test_a_narrow_png_of_noise_is_written(tmp_path, width, dtype):
    noise = random_array(0, (400, width), dtype)
    Image.fromarray(noise).save(tmp_path / "in.png")
    copy(tmp_path / "in.png", tmp_path / "out.png")
    np.testing.assert_array_equal(Image.open(tmp_path / "out.png"), noise)
