"""k-space in its files, with its origins judged from the data."""

import json
from pathlib import Path

import h5py
import imageio.v3 as iio
import numpy as np
import pytest
from numpy.fft import fft2, fftshift, ifftshift
from scipy.io import savemat
from skimage.data import shepp_logan_phantom
from skimage.transform import resize

from shm_cli import ShmError, read
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.kspace import variable_density
from shm_cli.instruments.setup import Setup

SHAPE = (33, 40)
DOWN, ACROSS = np.indices(SHAPE)
HEAD = (np.hypot((DOWN - 16) / 12, (ACROSS - 19) / 15) < 1) * (0.5 + 0.4 * (ACROSS > 24))
PHASE = np.exp(1j * (0.8 + DOWN / 20 - (ACROSS / 30) ** 2))
MEASURED = variable_density(SHAPE, 600, 0)
KSPACE = fft2(HEAD * PHASE, norm="ortho") * MEASURED


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(source, **options):
    return Instrument(Setup.of({"operator": "fourier", **options})).read(source)


def save_cfl(name, values):
    Path(f"{name}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, values.shape))} 1 1\n")
    Path(f"{name}.cfl").write_bytes(values.astype("<c8").tobytes("F"))


def as_scanners_do(picture):
    return fftshift(fft2(ifftshift(picture), norm="ortho") * MEASURED)


@pytest.mark.parametrize("picture_origin", ["centre", "corner"])
@pytest.mark.parametrize("origin", ["centre", "corner"])
@pytest.mark.parametrize("scene", ["head", "photograph", "negative"])
def test_both_origins_are_judged_and_reported(scene, origin, picture_origin, camera):
    photograph = camera[::2, ::2][12:45, 10:50]
    picture = {"head": HEAD * PHASE, "photograph": photograph, "negative": 1 - photograph}[scene]
    kspace = fft2(ifftshift(picture) if picture_origin == "centre" else picture, norm="ortho")
    np.save("k.npy", (fftshift if origin == "centre" else np.asarray)(kspace * MEASURED))
    taken = load("k.npy")
    assert taken.details == {"origin": origin, "picture_origin": picture_origin}
    assert f"took --origin {origin}, judged from the data" in taken.notes
    np.testing.assert_allclose(taken.operator(picture), taken.readings, atol=1e-12)


@pytest.mark.parametrize("shape", [(48, 64), (49, 63), (128, 128)])
@pytest.mark.parametrize("picture_origin", ["centre", "corner"])
def test_a_bright_skull_near_the_border_does_not_mislead(shape, picture_origin, rng):
    head = resize(shepp_logan_phantom(), shape)
    kspace = fft2(ifftshift(head) if picture_origin == "centre" else head, norm="ortho")
    lines = (rng.random(shape[1]) < 0.3) | (np.abs(np.fft.fftfreq(shape[1])) < 0.08)
    np.save("k.npy", fftshift((kspace + rng.normal(0, 0.01, (*shape, 2)) @ [1, 1j]) * lines))
    taken = load("k.npy")
    assert taken.details["picture_origin"] == picture_origin and not taken.warnings


@pytest.mark.parametrize(
    ("kspace", "warning"),
    [
        (np.fft.rfft2(HEAD), "one half, as rfft2 gives it"),
        (fft2(HEAD) * (ACROSS % 2 == 0), "its copies overlap"),
        (fft2(HEAD) * (DOWN + ACROSS > 0), "centre of k-space was not measured"),
        (fft2(HEAD) * (ACROSS <= 20), None),
        (fft2(HEAD * PHASE), None),
    ],
)
def test_kspace_that_cannot_give_the_picture_is_flagged(kspace, warning):
    np.save("k.npy", kspace)
    assert [warning in each for each in load("k.npy").warnings] == ([True] if warning else [])


def test_an_origin_that_the_data_contradict_is_used_with_a_warning():
    np.save("k.npy", KSPACE)
    assert not load("k.npy", origin="corner", picture_origin="corner").warnings
    wrong = load("k.npy", origin="centre")
    assert wrong.operator.origin == "centre"
    assert "look like --origin corner" in wrong.warnings[0]
    assert "--picture-origin corner" in load("k.npy", picture_origin="centre").warnings[0]


def save_v73(name):
    with h5py.File(name, "w", userblock_size=512) as file:
        parts = np.rec.fromarrays([KSPACE.real.T, KSPACE.imag.T], names="real,imag")
        file.create_dataset("data", data=parts).attrs["MATLAB_class"] = np.bytes_("double")
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_hdf5(name, values=KSPACE):
    with h5py.File(name, "w") as file:
        file["kspace"], file["reconstruction"] = values, HEAD


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("nan.npy", lambda name: np.save(name, np.where(MEASURED, KSPACE, np.nan))),
        ("parts.npy", lambda name: np.save(name, np.dstack([KSPACE.real, KSPACE.imag]))),
        ("k.mat", lambda name: savemat(name, {"mask": MEASURED, "y": KSPACE, "te": 3})),
        ("k.npz", lambda name: np.savez(name, image=HEAD * PHASE, ksp=KSPACE)),
        ("v73.mat", save_v73),
        ("k.h5", save_hdf5),
        (
            "records.h5",
            lambda name: save_hdf5(
                name, np.rec.fromarrays([KSPACE.real, KSPACE.imag], names="real,imag")
            ),
        ),
    ],
)
def test_every_format_gives_the_same_readings(name, save):
    save(name)
    np.testing.assert_allclose(load(name).readings, KSPACE[MEASURED])


@pytest.mark.parametrize("mask", [MEASURED, fftshift(MEASURED)])
def test_a_mask_of_either_origin_picks_from_full_kspace(mask):
    savemat("run.mat", {"a": fft2(HEAD * PHASE, norm="ortho"), "b": mask})
    np.testing.assert_allclose(load("run.mat", mask="run.mat").readings, KSPACE[MEASURED])


def test_a_list_masks_whole_columns():
    np.save("k.npy", fft2(HEAD * PHASE))
    np.save("lines.npy", MEASURED[5])
    assert (load("k.npy", mask="lines.npy").operator.measured == MEASURED[5]).all()


def test_a_list_masks_the_rows_of_a_square_whose_other_rows_are_empty():
    lines = MEASURED[:, 6] | (np.abs(np.fft.fftfreq(33)) < 0.1)
    np.save("k.npy", fft2((HEAD * PHASE)[:, :33]) * lines[:, None])
    np.save("lines.npy", lines)
    assert (load("k.npy", mask="lines.npy").operator.measured == lines[:, None]).all()
    np.save("lines.npy", np.flatnonzero(lines))
    with pytest.raises(ShmError, match="a 1 or a 0 for each column"):
        load("k.npy", mask="lines.npy")


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_slices_may_lie_along_any_axis(axis):
    save_cfl("k", np.stack([as_scanners_do(HEAD * gain) for gain in range(5, 10)], axis))
    taken = load("k.cfl")
    np.testing.assert_allclose(taken.frames[3], 8 * taken.operator(HEAD), atol=1e-4)


def test_a_result_never_replaces_the_data_of_a_header(shm):
    save_cfl("k", as_scanners_do(HEAD))
    run = shm("cs-recover", "--operator", "fourier", "--measurements", "k.hdr", "-o", "k.cfl")
    assert run.status == 2 and "would replace the input" in run.err


def test_each_slice_of_a_stack_has_its_own_mask():
    np.save("k.npy", [KSPACE, KSPACE * (DOWN != 2)])
    first, second = load("k.npy").frames
    assert np.isfinite(first).all() and np.isnan(second).sum() == MEASURED[2].sum()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.ones((2, 4, 8, 8), complex), "several coils are not supported"),
        (HEAD, "holds real numbers, but k-space is complex"),
        (KSPACE[MEASURED], "holds a list of 600"),
        (0 * KSPACE, "no frequency was measured"),
        (np.fft.fftn(np.ones((9, 1, 1)) * HEAD + 0.01 * np.arange(9)[:, None, None]), "three axes"),
    ],
)
def test_what_is_not_one_coils_kspace_is_refused(values, message):
    np.save("k.npy", values)
    with pytest.raises(ShmError, match=message):
        load("k.npy")


def test_barts_coils_and_broken_pairs_are_refused():
    save_cfl("coils", np.ones((8, 8, 1, 4)))
    with pytest.raises(ShmError, match="holds 4 coils, and several coils are not supported"):
        load("coils.cfl")
    Path("coils.hdr").write_text("# Dimensions\n8 8\n")
    with pytest.raises(ShmError, match="2,048 bytes, but its header describes 512"):
        load("coils.cfl")
    Path("coils.hdr").unlink()
    with pytest.raises(ShmError, match=r"its header, coils\.hdr, is missing"):
        load("coils.cfl")


@pytest.mark.parametrize("name", ["k.cfl", "k.hdr", "k"])
def test_barts_files_have_both_origins_at_the_centre(name):
    save_cfl("k", as_scanners_do(HEAD)[None])
    taken = load(name)
    np.testing.assert_allclose(taken.operator(HEAD), taken.readings, atol=1e-5)
    assert not taken.warnings


def recover(shm, *options):
    run = shm("cs-recover", "--operator", "fourier", "--effort", "fast", *options)
    assert run.status == 0, run.err


def test_a_complex_picture_stays_complex_where_the_format_allows(shm):
    save_cfl("k", as_scanners_do(HEAD * PHASE)[None])
    save_cfl("truth", HEAD * PHASE)
    recover(shm, "--measurements", "k.cfl", "-o", "x.cfl", "--save-std", "std.npy")
    assert Path("x.hdr").read_text().split()[2:5] == ["1", "33", "40"]
    picture = read("x.cfl")
    assert np.sqrt(np.mean(np.abs(picture - HEAD * PHASE) ** 2)) < 0.015
    assert np.load("std.npy").shape == SHAPE
    extras = ("--reference", "truth.cfl", "--report", "r.json", "--figure", "f.png")
    recover(shm, "--measurements", "k.cfl", "-o", "x.tif", *extras)
    np.testing.assert_allclose(read("x.tif"), np.abs(picture), atol=1e-5)
    (row,) = json.loads(Path("r.json").read_text())["results"]
    assert row["psnr_db"] > 36 and row["origin"] == "centre"


def test_a_folder_and_a_stack_are_batches(shm):
    Path("scans").mkdir()
    save_cfl("scans/one", as_scanners_do(HEAD))
    np.save("scans/two.npy", [as_scanners_do(HEAD), as_scanners_do(HEAD[::-1])])
    recover(shm, "--measurements", "scans", "--real", "-o", "out")
    assert sorted(path.name for path in Path("out").glob("*.npy")) == ["one.npy", "two.npy"]
    slices = np.load("out/two.npy")
    assert slices.dtype == float
    assert np.sqrt(np.mean((slices - [HEAD, HEAD[::-1]]) ** 2)) < 0.015


def test_a_simulation_and_its_measurement_file_give_the_same_picture(shm, portrait):
    iio.imwrite("face.png", portrait[:32, :32])
    options = ("face.png", "--ratio", "0.25", "--add-noise", "0.01")
    recover(shm, *options, "-o", "direct.npy", "--report", "r.json")
    (row,) = json.loads(Path("r.json").read_text())["results"]
    assert (row["operator"], row["ratio"], row["readings"]) == ("fourier", 0.25, 256)
    assert shm("measure", *options, "--operator", "fourier", "-o", "y.npz").status == 0
    recover(shm, "--measurements", "y.npz", "-o", "stored.npy")
    np.testing.assert_allclose(np.load("stored.npy"), np.load("direct.npy"))


def test_compare_gives_kspace_to_engines_and_baselines(shm, portrait):
    iio.imwrite("face.png", portrait[::2, ::2])
    options = ("--operator", "fourier", "--methods", "avb,tv", "--ratios", "0.5", "-o", "out")
    assert shm("compare", "face.png", *options).status == 0
    rows = json.loads(Path("out/report.json").read_text())["results"]
    assert len(rows) == 2 and all(row["psnr_db"] > 25 for row in rows)


@pytest.mark.parametrize("axis", [0, -1])
def test_real_and_imaginary_parts_may_lie_along_an_axis(axis):
    np.save("k.npy", KSPACE)
    np.save("parts.npy", np.stack([KSPACE.real, KSPACE.imag], axis))
    np.testing.assert_array_equal(load("parts.npy").readings, load("k.npy").readings)
