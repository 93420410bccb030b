"""What is read from a picture is what another library put into it."""

import pickle
import struct
import zlib

import h5py
import numpy as np
import png
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from PIL import Image, ImageOps

from shm_cli.core.errors import InputError
from shm_cli.files.pictures import open_picture


def stored(path):
    return np.array(list(open_picture(path).samples()))


def save_png(path, rows, **options):
    with path.open("wb") as file:
        writer = png.Writer(rows.shape[1], rows.shape[0], **options)
        writer.write(file, rows.reshape(len(rows), -1).tolist())
    return path


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize(
    ("depth", "samples"), [(1, 1), (2, 1), (4, 1)] + [(d, s) for d in (8, 16) for s in (1, 2, 3, 4)]
)
def test_png(tmp_path, rng, capfd, depth, samples, interlace):
    levels = rng.integers(0, 2**depth, (5, 7, samples))
    kind = {"greyscale": samples < 3, "alpha": samples % 2 == 0, "interlace": interlace}
    path = save_png(tmp_path / "a.png", levels, bitdepth=depth, **kind)
    picture = open_picture(path)
    assert (picture.channels, picture.alpha) == (1 if samples < 3 else 3, samples % 2 == 0)
    assert picture.value_range() == (0, 65535 if depth == 16 else 255)
    np.testing.assert_equal(stored(path)[0], levels * max(1, 255 // (2**depth - 1)))
    assert capfd.readouterr() == ("", "")


def test_png_palettes(tmp_path):
    indices = np.array([[0, 1], [1, 0]])
    colours = [(9, 8, 7, 100), (1, 2, 3, 255)]
    path = save_png(tmp_path / "a.png", indices, palette=colours)
    np.testing.assert_equal(stored(path)[0], np.array(colours)[indices])
    path = save_png(tmp_path / "a.png", indices, palette=[(9, 9, 9), (70, 70, 70)])
    assert open_picture(path).read().tolist() == [[9, 70], [70, 9]]


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation(tmp_path, rng, suffix, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    path = tmp_path / f"a{suffix}"
    Image.fromarray(rng.integers(0, 256, (4, 6, 3), np.uint8)).save(path, exif=exif)
    with Image.open(path) as image:
        expected = np.asarray(ImageOps.exif_transpose(image))
    assert open_picture(path).shape == expected.shape[:2]
    np.testing.assert_equal(open_picture(path).read(), expected)


@pytest.mark.parametrize(
    ("suffix", "mode", "seen_as"),
    [
        (".bmp", "1", "L"),
        (".bmp", "L", "L"),
        (".bmp", "P", "RGB"),
        (".jpg", "L", "L"),
        (".jpg", "CMYK", "RGB"),
        (".tif", "1", "L"),
        (".tif", "P", "RGB"),
        (".tif", "CMYK", "RGB"),
        (".gif", "P", "RGB"),
        (".pgm", "I;16", "I"),
        (".webp", "RGB", "RGB"),
    ],
)
def test_pillows_modes(tmp_path, rng, suffix, mode, seen_as):
    path = tmp_path / f"a{suffix}"
    colour = Image.fromarray(rng.integers(0, 256, (4, 6, 3), np.uint8))
    deep = Image.fromarray(rng.integers(0, 65536, (4, 6), np.uint16))
    (deep if mode == "I;16" else colour.convert(mode)).save(path)
    picture = open_picture(path)
    with Image.open(path) as image:
        scale = 255 if picture.bits == 1 else 1
        np.testing.assert_equal(picture.read() * scale, np.asarray(image.convert(seen_as)))


def test_the_contents_outrank_the_name(tmp_path):
    Image.new("L", (3, 2), 77).save(tmp_path / "a.png", format="BMP")
    assert open_picture(tmp_path / "a.png").read().tolist() == [[77] * 3] * 2


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "lzw", "predictor": True},
        {"byteorder": ">", "bigtiff": True},
        {"tile": (16, 16), "compression": "zlib"},
        {"planarconfig": "separate"},
    ],
)
def test_tiff_layouts(tmp_path, rng, options):
    colour = rng.integers(0, 65536, (18, 21, 3), np.uint16)
    data = np.moveaxis(colour, 2, 0) if "planarconfig" in options else colour
    tifffile.imwrite(tmp_path / "a.tif", data, photometric="rgb", **options)
    np.testing.assert_equal(open_picture(tmp_path / "a.tif").read(), colour)


def test_twelve_bits_are_not_rescaled_and_white_is_high(tmp_path):
    levels = np.array([[0, 1000, 4095]], np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", levels, bitspersample=12, photometric="miniswhite")
    picture = open_picture(tmp_path / "a.tif")
    assert picture.read().tolist() == [[4095, 3095, 0]]
    assert picture.value_range() == (0, 4095)


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"imagej": True, "truncate": True}])
def test_tiff_hyperstack(tmp_path, rng, options):
    data = rng.integers(0, 999, (2, 5, 6, 7), np.uint16)
    axes = {"axes": "TZYX"}
    tifffile.imwrite(tmp_path / "a.tif", data, photometric="minisblack", metadata=axes, **options)
    picture = pickle.loads(pickle.dumps(open_picture(tmp_path / "a.tif")))
    assert picture.stack == (2, 5)
    np.testing.assert_equal(list(picture.frames()), data.reshape(10, 6, 7))
    with pytest.raises(InputError, match="stack of 10 frames"):
        picture.read()


def test_tiff_pages_of_another_size_are_named_and_can_be_picked(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for value, side in [(1, 6), (2, 5), (3, 6)]:
            tiff.write(np.full((side, side), value, np.uint8))
    picture = open_picture(tmp_path / "a.tif")
    assert [frame[0, 0] for frame in picture.frames()] == [1, 3]
    assert "a.tif:2" in picture.warnings[0]
    assert open_picture(f"{tmp_path}/a.tif:2").read().tolist() == [[2] * 5] * 5


@pytest.mark.parametrize(
    ("suffix", "shape", "frame", "stack"),
    [
        (".npy", (6, 7, 1), (6, 7), ()),
        (".npy", (6, 7, 3), (6, 7, 3), ()),
        (".npy", (5, 6, 7), (6, 7), (5,)),
        (".npy", (6, 6, 5), (6, 6), (5,)),
        (".npy", (5, 6, 7, 3), (6, 7, 3), (5,)),
        (".mat", (6, 7, 3), (6, 7, 3), ()),
        (".mat", (6, 7, 5), (6, 7), (5,)),
        (".mat", (5, 6, 6), (6, 6), (5,)),
        (".mat", (6, 7, 3, 5), (6, 7, 3), (5,)),
    ],
)
def test_an_arrays_axes(tmp_path, rng, suffix, shape, frame, stack):
    data = rng.random(shape)
    np.save(tmp_path / "a.npy", data)
    scipy.io.savemat(tmp_path / "a.mat", {"x": data, "time": np.arange(9.0), "gain": 2})
    picture = open_picture(tmp_path / f"a{suffix}")
    assert picture.stack == stack
    expected = np.moveaxis(data, shape.index(5), 0) if stack else data.reshape(1, *frame)
    np.testing.assert_equal(list(picture.frames()), expected)


def test_fits_takes_the_science_extension_unless_another_is_named(tmp_path):
    units = [fits.ImageHDU(np.full((2, 3), at), name=name) for at, name in enumerate(["DQ", "SCI"])]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(tmp_path / "a.fits.gz")
    values = [
        open_picture(f"{tmp_path}/a.fits.gz{name}").read()[0, 0] for name in ("", ":dq", ":2")
    ]
    assert values == [1, 0, 1]


def test_fits_scaling_and_compression(tmp_path):
    scaled = fits.PrimaryHDU(np.array([[1.5, -2.0], [4.0, 0.5]]))
    scaled.scale("int16", bscale=0.5, bzero=1)
    counts = np.arange(40000, 40024, dtype=np.uint16).reshape(2, 3, 4)
    fits.HDUList([scaled, fits.CompImageHDU(counts, name="RAW")]).writeto(tmp_path / "a.fits")
    assert open_picture(tmp_path / "a.fits").read().tolist() == [[1.5, -2], [4, 0.5]]
    raw = open_picture(f"{tmp_path}/a.fits:RAW")
    assert raw.dtype == np.uint16
    np.testing.assert_equal(list(raw.frames()), counts)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (np.array([[3, 9]], np.int16), (-32768, 32767)),
        (np.array([[3, 200]]), (3, 200)),
        (np.array([[0.2, 0.7]]), (0, 1)),
        (np.array([[-2, np.nan, np.inf, 5]]), (-2, 5)),
        (np.array([[True, False]]), (0, 1)),
    ],
)
def test_value_range(tmp_path, data, expected):
    np.save(tmp_path / "a.npy", data)
    assert open_picture(tmp_path / "a.npy").value_range() == expected


@pytest.mark.parametrize("kept", [0, 0.01, 0.3, 0.9])
@pytest.mark.parametrize(
    "name",
    ["a.png", "a.jpg", "a.bmp", "a.tif", "b.tif", "a.npy", "a.npz", "a.mat", "a.h5", "a.fits"],
)
def test_a_file_that_is_cut_short_gets_one_line(tmp_path, rng, capfd, name, kept):
    path, data = tmp_path / name, rng.integers(0, 256, (200, 200), np.uint8)
    savers = {
        "b.tif": lambda: tifffile.imwrite(path, data.reshape(5, 40, 200), photometric="minisblack"),
        "a.npy": lambda: np.save(path, data),
        "a.npz": lambda: np.savez(path, data),
        "a.mat": lambda: scipy.io.savemat(path, {"x": data}),
        "a.h5": lambda: h5py.File(path, "w").create_dataset("x", data=data).file.close(),
        "a.fits": lambda: fits.writeto(path, data),
    }
    savers.get(name, lambda: Image.fromarray(data).save(path))()
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=rf"^{path}: [^\n]*(cut short|empty)[^\n]*$"):
        stored(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("side", "message"), [(40000, "limit of 1,073,741,824 pixels"), (30000, "needs 8.1 GB")]
)
def test_the_size_is_checked_from_the_header(tmp_path, monkeypatch, side, message):
    monkeypatch.setattr("shm_cli.core.memory.available_memory", lambda: 10**9)
    data = bytearray(save_png(tmp_path / "a.png", np.zeros((1, 1), int)).read_bytes())
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = zlib.crc32(data[12:29]).to_bytes(4)
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(InputError, match=f"a.png: .*{side}×{side} .*{message}"):
        open_picture(tmp_path / "a.png")
