"""OME-TIFF and ImageJ files: what their axes mean, and the calibration that results keep."""

import numpy as np
import ome_types
import pytest
import tifffile
from PIL import Image

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.pictures import open_picture

CALIBRATION = {
    "PhysicalSizeX": 0.65,
    "PhysicalSizeXUnit": "µm",
    "PhysicalSizeZ": 200.0,
    "PhysicalSizeZUnit": "nm",
    "TimeIncrement": 1.5,
}
GREEN = np.outer([0, 256, 0], np.arange(256)).astype(np.uint16)
both_quantities = pytest.mark.parametrize("quantity", ["picture", "map"])


def save_ome(path, *series, axes="ZYX", **metadata):
    with tifffile.TiffWriter(path, ome=True) as tiff:
        for at, data in enumerate(series):
            described = {"axes": axes, "Name": f"well {at}", "PhysicalSizeY": at + 1.0, **metadata}
            kind = "rgb" if "S" in axes else "minisblack"
            tiff.write(data, photometric=kind, metadata=described)
    return path


def images(path):
    return ome_types.from_tiff(path).images


@pytest.mark.parametrize("axes", ["TZCYX", "TCZYX", "CZTYX"])
@pytest.mark.parametrize("kind", ["ome", "shaped"])
def test_channels_are_not_frames_wherever_their_axis_is(tmp_path, rng, rewrite, axes, kind):
    sizes = {"T": 2, "Z": 4, "C": 5, "Y": 6, "X": 7}
    data = rng.integers(0, 999, [sizes[axis] for axis in axes], np.uint16)
    path = tmp_path / "a.tif"
    options = {"ome": kind == "ome", "photometric": "minisblack", "metadata": {"axes": axes}}
    tifffile.imwrite(path, data, **options)
    picture = open_picture(path)
    assert (picture.channels, picture.planes_at is None) == (5, False)
    assert (picture.axes, picture.run_length) == (axes[:3].replace("C", ""), picture.stack[-1])
    by_frame = np.moveaxis(data, axes.index("C"), -1).reshape(8, 6, 7, 5)
    np.testing.assert_equal(list(picture.frames()), by_frame)
    np.testing.assert_equal(read_array(path), data)
    np.testing.assert_equal(np.load(rewrite(path, "out.npy")), data)
    with tifffile.TiffFile(rewrite(path, "out.tif")) as tiff:
        assert tiff.series[0].axes == axes
        np.testing.assert_equal(tiff.asarray(), data)


def test_the_channels_of_a_spectrum_are_taken_one_at_a_time(tmp_path):
    picture = open_picture(save_ome(tmp_path / "a.tif", np.zeros((65, 5, 6), "u1"), axes="CYX"))
    assert (picture.channels, picture.axes, picture.run_length) == (1, "C", 1)
    assert "65 channels" in picture.warnings[0]


@both_quantities
def test_ome_keeps_its_calibration(tmp_path, rng, rewrite, quantity):
    data = rng.integers(0, 999, (2, 3, 5, 6), np.uint16)
    planes = {"DeltaT": [0.0, 0.1, 0.2, 1.5, 1.6, 1.7]}
    channels = {"Name": ["DAPI", "GFP", "Cy5"], "Color": [65535, 16711935, -16776961]}
    path = tmp_path / "a.ome.tif"
    save_ome(path, data, axes="TCYX", Channel=channels, Plane=planes, **CALIBRATION)
    result = rewrite(path, "out.ome.tif", quantity)
    before, after = (images(each)[0].pixels.model_dump() for each in (path, result))
    assert after.pop("type").value == ("float" if quantity == "map" else "uint16")
    assert after == {key: value for key, value in before.items() if key != "type"}
    np.testing.assert_equal(tifffile.imread(result), data)


@both_quantities
def test_ome_in_rgb(tmp_path, rng, rewrite, quantity):
    data = rng.integers(0, 255, (2, 5, 6, 3), np.uint8)
    path = save_ome(tmp_path / "a.ome.tif", data, axes="ZYXS", **CALIBRATION)
    picture = open_picture(path)
    assert (picture.channels, picture.planes_at) == (3, None)
    result = rewrite(path, "out.tif", quantity)
    pixels = images(result)[0].pixels
    assert (pixels.size_c, pixels.size_z, pixels.physical_size_x) == (3, 2, 0.65)
    np.testing.assert_equal(tifffile.imread(result), data)


def test_series_stay_apart_and_one_of_another_size_is_named(tmp_path, rng, rewrite):
    series = [rng.integers(0, 999, (depth, 5, 6), np.uint16) for depth in (2, 3, 2)]
    path = save_ome(tmp_path / "a.ome.tif", *series)
    picture = open_picture(path)
    assert (picture.stack, picture.axes, picture.run_length) == ((2, 2), "RZ", 2)
    assert "a.ome.tif:series2" in picture.warnings[0]
    for name, kept in (("", [0, 2]), (":series2", [1]), (":well 2", [2])):
        result = rewrite(f"{path}{name}", "out.ome.tif")
        assert [image.pixels.physical_size_y - 1 for image in images(result)] == kept
        for at, number in enumerate(kept):
            np.testing.assert_equal(tifffile.imread(result, series=at), series[number])
    with pytest.raises(InputError, match="series1 to series3"):
        open_picture(f"{path}:series4")


def test_the_series_of_a_plain_tiff_stay_apart(tmp_path, rng, rewrite):
    series = rng.integers(0, 999, (2, 5, 6, 7), np.uint16)
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for each in series:
            tiff.write(each, metadata={"axes": "TYX"})
    assert open_picture(tmp_path / "a.tif").run_length == 5
    np.testing.assert_equal(tifffile.imread(rewrite(tmp_path / "a.tif", "b.tif")), series)


def test_series_of_one_plane_are_no_neighbours(tmp_path):
    path = save_ome(tmp_path / "a.ome.tif", *np.zeros((3, 5, 6), np.uint8), axes="YX")
    assert (open_picture(path).stack, open_picture(path).run_length) == ((3,), 1)


def test_a_page_keeps_the_name_of_its_channel(tmp_path, rewrite):
    data, names = np.zeros((2, 5, 6), np.uint8), {"Name": ["DAPI", "GFP"]}
    path = save_ome(tmp_path / "a.ome.tif", data, axes="CYX", Channel=names)
    pixels = images(rewrite(f"{path}:2", "out.tif"))[0].pixels
    assert (pixels.size_c, [channel.name for channel in pixels.channels]) == (1, ["GFP"])


def dataset_xml(uuid, planes):
    """Two channels at two times, of which `planes` lists (channel, time, file, page)."""
    data = "".join(
        f'<TiffData FirstC="{channel}" FirstT="{time}" IFD="{page}">'
        f'<UUID FileName="{file}.tif">urn:uuid:{file * 8}</UUID></TiffData>'
        for channel, time, file, page in planes
    )
    return (
        f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{uuid * 8}"'
        '><Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint8" SizeX="6" '
        'SizeY="5" SizeC="2" SizeZ="1" SizeT="2" PhysicalSizeX="0.65"><Channel ID="Channel:0" '
        f'Name="DAPI"/><Channel ID="Channel:1" Name="GFP"/>{data}</Pixels></Image></OME>'
    )


@pytest.mark.parametrize("companion", [False, True])
def test_a_file_of_a_set_gives_its_own_planes(tmp_path, rng, rewrite, companion):
    xml = dataset_xml("b", [(0, 0, "a", 0), (0, 1, "a", 1), (1, 0, "b", 1), (1, 1, "b", 0)])
    if companion:
        (tmp_path / "set.companion.ome").write_text(xml)
        xml = xml.partition("<Image")[0] + '<BinaryOnly MetadataFile="set.companion.ome"/></OME>'
    data = rng.integers(0, 255, (2, 5, 6), np.uint8)
    tifffile.imwrite(tmp_path / "b.tif", data, description=xml, metadata=None)
    assert open_picture(tmp_path / "b.tif").axes == "T"
    result = rewrite(tmp_path / "b.tif", "out.tif")
    assert [channel.name for channel in images(result)[0].pixels.channels] == ["GFP"]
    np.testing.assert_equal(tifffile.imread(result), data[::-1])


def test_an_acquisition_that_was_stopped_gets_no_planes_of_zeros(tmp_path, rewrite):
    xml = dataset_xml("a", [(0, 0, "a", 0), (1, 0, "a", 1), (0, 1, "a", 2)])
    options = {"description": xml, "metadata": None, "photometric": "minisblack"}
    tifffile.imwrite(tmp_path / "a.tif", np.ones((3, 5, 6), np.uint8), **options)
    picture = open_picture(tmp_path / "a.tif")
    assert (picture.stack, picture.run_length) == ((3,), 1)
    assert "3 of its 4 planes" in picture.warnings[0]
    blocks = images(rewrite(tmp_path / "a.tif", "out.tif"))[0].pixels.tiff_data_blocks
    assert [(block.first_c, block.first_t) for block in blocks] == [(0, 0), (1, 0), (0, 1)]


@both_quantities
@pytest.mark.parametrize(
    ("axes", "shape", "dtype", "options"),
    [
        ("ZYXS", (2, 5, 6, 3), "u1", {}),
        ("ZYX", (2, 5, 6), "u1", {"colormap": GREEN}),
        ("TYX", (2, 5, 6), "u2", {"colormap": GREEN}),
        ("TCYX", (4, 2, 5, 6), "u2", {"byteorder": ">"}),
        ("YX", (5, 6), "f4", {}),
    ],
)
def test_imagej_keeps_its_calibration(
    tmp_path, rng, rewrite, quantity, axes, shape, dtype, options
):
    data = rng.integers(0, 255, shape).astype(dtype)
    kept = {"unit": "um", "spacing": 2.5, "finterval": 0.2, "xorigin": 3, "Info": "40× oil"}
    if "C" in axes:
        luts = [(table >> 8).astype(np.uint8) for table in (GREEN, GREEN[[1, 0, 2]])]
        kept |= {"mode": "composite", "Labels": ["DAPI", "GFP"] * 4, "LUTs": luts}
    path, metadata = tmp_path / "a.tif", {"axes": axes, **kept}
    tifffile.imwrite(path, data, imagej=True, resolution=(4, 2), metadata=metadata, **options)
    with tifffile.TiffFile(rewrite(path, "out.tif", quantity)) as tiff:
        assert (tiff.series[0].axes, tiff.pages[0].resolution) == (axes, (4, 2))
        np.testing.assert_equal({key: tiff.imagej_metadata[key] for key in kept}, kept)
        np.testing.assert_equal(tiff.pages[0].colormap, options.get("colormap"))
        np.testing.assert_equal(tiff.asarray(), data)


@pytest.mark.parametrize(
    ("quantity", "function", "expected"),
    [
        ("picture", 0, {"cf": 0, "c0": -100, "c1": 0.5, "vunit": "HU", "max": 900}),
        ("map", 0, {"cf": 0, "c0": 0, "c1": 0.5, "vunit": "HU"}),
        ("map", 4, {}),
    ],
)
def test_a_map_has_only_the_slope_of_an_intensity_calibration(
    tmp_path, rewrite, quantity, function, expected
):
    given = {"cf": function, "c0": -100, "c1": 0.5, "vunit": "HU", "max": 900}
    tifffile.imwrite(tmp_path / "a.tif", np.ones((5, 6), np.uint16), imagej=True, metadata=given)
    with tifffile.TiffFile(rewrite(tmp_path / "a.tif", "out.tif", quantity)) as tiff:
        assert {key: tiff.imagej_metadata[key] for key in given if key in tiff.imagej_metadata} == (
            expected
        )


def test_a_photograph_in_indexed_colour_is_read_as_its_colours(tmp_path, rng):
    rows, columns = np.mgrid[:64, :64] * 4
    indexed = Image.fromarray(np.dstack([rows, columns, rows // 2]).astype(np.uint8)).quantize(256)
    order = rng.permutation(256)
    table = np.zeros((3, 256), np.uint16)
    table[:, order] = np.resize(indexed.getpalette(), (256, 3)).T * 256
    indices = order[np.asarray(indexed)].astype(np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", indices, imagej=True, colormap=table)
    np.testing.assert_equal(open_picture(tmp_path / "a.tif").read(), indexed.convert("RGB"))
    tifffile.imwrite(tmp_path / "b.tif", rows.astype(np.uint8), imagej=True, colormap=table)
    np.testing.assert_equal(open_picture(tmp_path / "b.tif").read(), rows)


@pytest.mark.parametrize("quantity", ["picture", "map"])
@pytest.mark.parametrize("byteorder", "<>")
def test_a_plain_tiff_keeps_what_its_instrument_wrote(tmp_path, rewrite, quantity, byteorder):
    pixels = np.arange(150, dtype=np.uint16).reshape(5, 5, 6)
    tags = [
        (271, "s", 0, "Maker", True),
        (286, "2I", 1, (3, 2), True),
        (33550, "d", 3, (0.5, 0.25, 0), True),
        (34682, "s", 0, "[Scan]\r\nPixelWidth=1e-9\r\n", True),
        (65100, "I", 1, 8, True),
    ]
    tifffile.imwrite(
        tmp_path / "a.tif",
        pixels,
        byteorder=byteorder,
        description="pixel=6.5 µm".encode(),
        metadata={"axes": "ZYX", "spacing": 0.5},
        extratags=tags,
    )
    assert "65100" in open_picture(tmp_path / "a.tif").result_notes[0]
    with tifffile.TiffFile(rewrite(tmp_path / "a.tif", "b.tif", quantity)) as tiff:
        np.testing.assert_equal(tiff.asarray(), pixels)
        page = tiff.pages.first
        assert page.description == "pixel=6.5 µm"
        assert tiff.shaped_metadata == ({"shape": [5, 5, 6], "axes": "ZYX", "spacing": 0.5},)
        assert [page.tags[code].value for code, *_ in tags[:3]] == [tag[3] for tag in tags[:3]]
        assert tiff.fei_metadata["Scan"] == {"PixelWidth": 1e-9}
