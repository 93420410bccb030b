"""HDF5's links, NeXus's signal, and netCDF's packed and missing values."""

import h5netcdf
import h5py
import numpy as np
import pytest
import scipy.io

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.pictures import open_picture

DATA = np.arange(30.0).reshape(5, 6)
MASK = np.zeros((5, 6), np.uint8)


def save(path, contents, attributes=None):
    with h5py.File(path, "w") as file:
        for name, value in contents.items():
            if isinstance(value, h5py.VirtualLayout):
                file.create_virtual_dataset(name, value, fillvalue=-1)
            else:
                file[name] = value
        for name, values in (attributes or {}).items():
            file[name].attrs.update(values)
    return path


def virtual(filename, name="frames", shape=DATA.shape):
    layout = h5py.VirtualLayout(shape, float)
    layout[:5] = h5py.VirtualSource(filename, name, DATA.shape)
    return layout


LINKS = {
    "external": {"entry/data/data": h5py.ExternalLink("raw.h5", "/frames")},
    "virtual": {"entry/data/data": virtual("raw.h5")},
    "soft, through a linked group": {
        "raw": h5py.ExternalLink("raw.h5", "/"),
        "entry/data/data": h5py.SoftLink("/raw/frames"),
    },
    "virtual, through a link": {
        "raw": h5py.ExternalLink("raw.h5", "/frames"),
        "entry/data/data": virtual(".", "raw"),
    },
}


@pytest.mark.parametrize("kind", LINKS)
def test_linked_data_is_read_and_its_loss_is_named(tmp_path, kind):
    save(tmp_path / "raw.h5", {"frames": DATA})
    path = save(tmp_path / "a.nxs", {"entry/instrument/mask": MASK, **LINKS[kind]})
    for name in ("", ":entry/data/data", ":data"):
        np.testing.assert_equal(open_picture(f"{path}{name}").read(), DATA)
    assert "entry/instrument/mask" in open_picture(path).notes[0].partition("and not")[2]

    for damage in (lambda: save(tmp_path / "raw.h5", {}), (tmp_path / "raw.h5").unlink):
        damage()
        for name in ("", ":entry/data/data"):
            with pytest.raises(InputError, match=r"links to (raw\.h5|/raw/frames).*is missing"):
                open_picture(f"{path}{name}")
    with pytest.raises(InputError, match=r"links to raw\.h5, which is missing"):
        read_array(path)
    np.testing.assert_equal(read_array(f"{path}:mask"), MASK)


def test_no_dataset_stands_in_for_an_unmarked_one_that_is_lost(tmp_path):
    contents = {"mask": MASK, "frames": h5py.ExternalLink("raw.h5", "/frames")}
    with pytest.raises(InputError, match=r"frames links to raw\.h5"):
        open_picture(save(tmp_path / "a.h5", contents))
    marked = save(tmp_path / "b.h5", contents, {"/": {"signal": "mask"}})
    np.testing.assert_equal(open_picture(marked).read(), MASK)


def test_the_gaps_of_a_virtual_dataset_are_missing(tmp_path):
    save(tmp_path / "raw.h5", {"frames": DATA})
    values = read_array(save(tmp_path / "a.h5", {"x": virtual("raw.h5", shape=(6, 6))}))
    np.testing.assert_equal(values, [*DATA, [np.nan] * 6])
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_virtual_dataset("x", virtual("raw.h5", shape=(6, 6)))
    assert "6 values of x have no source" in open_picture(tmp_path / "b.h5").notes[0]


def test_what_a_dataset_needs_besides_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("raw", (5, 6), "u1", external=[(tmp_path / "gone.raw", 0, 30)])
        file.create_dataset("packed", (5, 6), "u1", compression=511, allow_unknown_filter=True)
    for name, message in (("raw", "gone.raw, which is missing"), ("packed", "filter 511")):
        with pytest.raises(InputError, match=message):
            open_picture(f"{tmp_path}/a.h5:{name}")


def test_netcdfs_own_fill_value_needs_no_attribute(tmp_path):
    with h5netcdf.File(tmp_path / "a.nc", "w") as file:
        file.dimensions = {"x": 2}
        file.create_variable("t", ("x",), data=np.float32([9.969209968386869e36, 2]))
    np.testing.assert_equal(read_array(tmp_path / "a.nc"), [np.nan, 2])


def test_a_dataset_with_several_names_is_one(tmp_path):
    links = {"b": h5py.SoftLink("/a"), "c/y": h5py.SoftLink("/a/x"), "a/up": h5py.SoftLink("/")}
    path = save(tmp_path / "a.h5", {"a/x": DATA, **links, "stale": h5py.SoftLink("/gone")})
    for name in ("", ":b/x", ":c/y", ":y", ":a/up/b/x"):
        np.testing.assert_equal(read_array(f"{path}{name}"), DATA)


@pytest.mark.parametrize(
    "contents",
    [
        {"a": h5py.SoftLink("/b"), "b": h5py.SoftLink("/a")},
        {"a": h5py.SoftLink("/a/a/a/a")},
        {"a": h5py.ExternalLink("a.h5", "/a")},
        {"a": virtual(".", "b"), "b": virtual(".", "a")},
    ],
)
def test_a_loop_of_links_is_refused(tmp_path, contents):
    path = save(tmp_path / "a.h5", contents)
    with pytest.raises(InputError, match="loop of"):
        open_picture(f"{path}:a")


def test_groups_that_are_linked_many_times_are_visited_once(tmp_path):
    links = {f"{at}/{way}": h5py.SoftLink(f"/{at + 1}") for at in range(60) for way in "ab"}
    np.testing.assert_equal(read_array(save(tmp_path / "a.h5", {"60/x": DATA, **links})), DATA)


@pytest.mark.parametrize(
    "attributes",
    [
        {"two/plot": {"signal": "counts"}},
        {"two/plot": {"signal": np.array([b"counts"])}},
        {"two/plot/counts": {"signal": 1}, "two/plot/errors": {"signal": 2}},
        {
            "/": {"default": "two"},
            "two": {"default": np.bytes_("plot")},
            "two/plot": {"signal": "counts"},
            "one/data": {"signal": "data"},
        },
    ],
)
def test_nexus_marks_the_signal(tmp_path, attributes):
    contents = {"one/data/data": MASK, "two/plot/counts": DATA, "two/plot/errors": MASK}
    picture = open_picture(save(tmp_path / "a.nxs", contents, attributes))
    np.testing.assert_equal(picture.read(), DATA)
    assert "took a.nxs:two/plot/counts" in picture.notes[0]


@pytest.mark.parametrize("classic", [False, True])
def test_netcdf_is_unpacked_and_its_coordinates_are_no_picture(tmp_path, classic):
    stored = DATA.astype(np.int16)
    stored[0, :2] = -9999, -1
    attributes = {"scale_factor": 0.5, "add_offset": 100.0, "coordinates": "lat"}
    attributes |= {"missing_value": np.int16(-1)}
    path = tmp_path / "a.nc"
    if classic:
        with scipy.io.netcdf_file(path, "w") as file:
            file.createDimension("y", 5)
            file.createDimension("x", 6)
            file.createVariable("lat", "d", ("y", "x"))[:] = DATA
            variable = file.createVariable("t", "h", ("y", "x"))
            variable[:] = stored
            for key, value in (attributes | {"_FillValue": np.int16(-9999)}).items():
                setattr(variable, key, value)
    else:
        with h5netcdf.File(path, "w") as file:
            file.dimensions = {"y": 5, "x": 6}
            file.create_variable("lat", ("y", "x"), data=DATA)
            variable = file.create_variable("t", ("y", "x"), data=stored, fillvalue=-9999)
            variable.attrs.update(attributes)
    expected = np.where(stored < 0, np.nan, 100 + DATA / 2)
    np.testing.assert_equal(open_picture(path).read(), expected)
    np.testing.assert_equal(read_array(path), expected)


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.float32([1e20, 2]), {"_FillValue": 1e20}, [np.nan, 2]),
        (np.int8([-1, -2]), {"_FillValue": np.int8(-1), "_Unsigned": "true"}, [np.nan, 254]),
        (np.int32([2**24 + 1, 0]), {"_FillValue": 0}, [2**24 + 1, np.nan]),
    ],
)
def test_a_fill_value_is_compared_as_it_is_stored(tmp_path, stored, attributes, expected):
    path = save(tmp_path / "a.h5", {"x": stored}, {"x": attributes})
    np.testing.assert_equal(read_array(path), expected)


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.int16([-1, 0, 9, 10]), {"valid_range": np.int16([0, 9])}, [np.nan, 0, 9, np.nan]),
        (np.float32([0.1, 0.2]), {"valid_max": 0.1}, np.float32([0.1, np.nan])),
        (np.int16([1, 4]), {"valid_min": np.int16(4), "scale_factor": 0.5}, [np.nan, 2]),
        (np.int16([8, 12]), {"valid_range": [0.0, 5.0], "scale_factor": 0.5}, [4, np.nan]),
        (np.int8([-6, -5]), {"valid_range": np.int8([0, -6]), "_Unsigned": "true"}, [250, np.nan]),
    ],
)
def test_values_outside_the_valid_range_are_missing(tmp_path, stored, attributes, expected):
    path = save(tmp_path / "a.h5", {"x": stored}, {"x": attributes})
    np.testing.assert_equal(read_array(path), expected)


def test_a_group_of_numbered_frames_is_a_stack(tmp_path, rewrite):
    frames = {f"run/frame_{at}": DATA + at for at in (1, 2, 10)}
    path = save(tmp_path / "a.h5", frames | {"run/dark": MASK, "run/exposure": 0.1})
    np.testing.assert_equal(list(open_picture(f"{path}:run").frames()), list(frames.values()))
    save(path, {"1": DATA, "2": MASK, "data/data": DATA, "data/x1": MASK, "data/x2": MASK})
    np.testing.assert_equal(read_array(rewrite(f"{path}:/", "b.h5")), [DATA, MASK])
    np.testing.assert_equal(read_array(f"{path}:data"), DATA)
    save(path, frames | {"run/frame_3": h5py.ExternalLink("lost.h5", "frame")})
    with pytest.raises(InputError, match=r"lost\.h5"):
        open_picture(f"{path}:run")
    save(path, frames | {"run/frame_3": DATA.T})
    with pytest.raises(InputError, match="run/frame_3 is 6×5"):
        open_picture(f"{path}:run")


@pytest.mark.parametrize("quantity", ["picture", "map"])
def test_a_result_keeps_the_attributes_that_stay_true(tmp_path, rewrite, quantity):
    own = {"units": "µW", "element_size_um": [0.5, 0.25], "scale_factor": 2.0}
    attributes = {"/": {"exposure": 0.1}, "scan": {"axes": "x", "gain": 5}, "scan/image": own}
    path = save(tmp_path / "a.h5", {"scan/image": DATA}, attributes)
    result = rewrite(path, "b.h5", quantity)
    np.testing.assert_equal(read_array(result), 2 * DATA)
    with h5py.File(result) as file:
        kept = {"units": "µW", "element_size_um": [0.5, 0.25]}
        np.testing.assert_equal(
            dict(file["scan/image" if quantity == "picture" else "picture"].attrs), kept
        )
        assert dict(file.attrs) == {"exposure": 0.1}
        if quantity == "picture":
            assert dict(file["scan"].attrs) == {"gain": 5}
