"""--mask and --psf on real pictures."""

import imageio.v3 as iio
import numpy as np
import pytest
from scipy import ndimage
from scipy.io import savemat

from shm_cli import recover
from shm_cli.core.errors import InputError
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup
from shm_cli.operators import Blur
from shm_cli.solver.edges import likelier_edges

COLOUR = np.random.default_rng(0).integers(0, 256, (6, 7, 3), dtype=np.uint8)
GREY = COLOUR[..., 0] / 255
SEEN = np.random.default_rng(1).random((6, 7)) < 0.5
PSF = np.array([[0, 50, 0], [100, 250, 0], [0, 100, 0]], dtype=np.uint8)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    iio.imwrite("mask.png", SEEN.astype(np.uint8) * 255)
    iio.imwrite("psf.png", PSF)
    iio.imwrite("colour.png", COLOUR)


def test_a_colour_picture_with_holes_gives_its_seen_pixels_and_its_type():
    measurements = Instrument(Setup(mask="mask.png")).read("colour.png")
    np.testing.assert_array_equal(measurements.readings, COLOUR[SEEN])
    assert (measurements.channel_axis, measurements.dtype) == (-1, "uint8")
    assert measurements.like.shape == (6, 7)


@pytest.mark.parametrize(
    ("values", "order"),
    [
        (np.where(SEEN, GREY, np.nan), "C"),
        (GREY[SEEN], "C"),
        (GREY[SEEN][:, None], "C"),
        (GREY.T[SEEN.T], "F"),
        (GREY.ravel("F"), "F"),
    ],
)
def test_the_seen_pixels_may_be_a_picture_or_a_list(values, order):
    np.save("y.npy", values)
    measurements = Instrument(Setup(mask="mask.png", order=order)).read("y.npy")
    np.testing.assert_array_equal(measurements.readings, GREY[SEEN])


def test_a_stack_gives_readings_for_each_frame():
    np.save("y.npy", [GREY, 2 * GREY])
    measurements = Instrument(Setup(mask="mask.png")).read("y.npy")
    np.testing.assert_array_equal(measurements.frames, [GREY[SEEN], 2 * GREY[SEEN]])


def test_a_psf_is_scaled_so_that_the_result_is_in_the_pictures_units():
    np.save("y.npy", ndimage.convolve(GREY, PSF / 500))
    measurements = Instrument(Setup(psf="psf.png")).read("y.npy")
    np.testing.assert_allclose(measurements.operator.forward(GREY), measurements.readings)
    assert "sums to 500" in measurements.notes[0]


BEAD = ndimage.gaussian_filter(np.pad([[1.0]], 12), 1.3)
RADIUS = np.hypot(*np.indices((25, 25)) - 12)


@pytest.mark.parametrize(
    ("psf", "words"),
    [
        (np.uint16(32_000 * BEAD + 100.5), "dark level, which holds 66%"),
        (np.fft.ifftshift(BEAD), "give its fftshift"),
        (BEAD, ""),
        (1 / (1 + RADIUS**2), ""),
        (np.ones((9, 9)), ""),
        (np.eye(9), ""),
        (1.0 * (RADIUS < 12), ""),
    ],
)
def test_a_psf_that_was_not_prepared_gets_a_warning(psf, words):
    np.save("psf.npy", psf)
    warnings = Instrument(Setup(psf="psf.npy")).read("colour.png").warnings
    assert [words in each for each in warnings] == [True] * bool(words)


def test_a_note_tells_how_far_a_bead_is_off_centre():
    np.save("psf.npy", np.roll(BEAD, (-3, 2), (0, 1)))
    notes = Instrument(Setup(psf="psf.npy")).read("colour.png").notes
    assert "-3 rows and +2 columns" in notes[-1]


def test_a_dark_surround_in_the_psf_does_not_make_open_edges_look_mirrored(camera, rng):
    frame = rng.normal(ndimage.convolve(camera, BEAD)[24:88, 30:100], 0.005)
    assert likelier_edges(Blur(BEAD, frame.shape, "open"), frame.ravel()) is None


@pytest.mark.parametrize("mode", ["wrap", "reflect"])
def test_wrapped_edges_are_doubted_if_the_readings_have_a_seam(mode, camera, rng):
    shake = np.eye(7) / 7
    frame = rng.normal(ndimage.convolve(camera[20:68, 30:78], shake, mode=mode), 0.005)
    result = recover(frame, Blur(shake, frame.shape, "wrap"), denoiser=lambda x, sigma: x)
    assert ("--edges open" in "".join(result.warnings)) == (mode != "wrap")


def test_a_mask_or_a_psf_is_told_from_the_picture_in_the_same_file():
    savemat("holes.mat", {"a": GREY * SEEN, "b": SEEN})
    holes = Instrument(Setup(mask="holes.mat")).read("holes.mat")
    np.testing.assert_array_equal(holes.readings, GREY[SEEN])
    savemat("blurred.mat", {"a": PSF / 500, "b": GREY})
    blurred = Instrument(Setup(psf="blurred.mat")).read("blurred.mat")
    np.testing.assert_array_equal(blurred.readings, GREY.ravel())


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (GREY.T, {"mask": "mask.png"}, "y.npy: the picture is 7×6, but the mask mask.png is 6×7"),
        (np.ones(5), {"mask": "mask.png"}, f"y.npy holds 5 readings, but {SEEN.sum()} pixels"),
        (np.ones(5), {"psf": "psf.png"}, "give --shape"),
        (GREY, {"psf": "psf.png", "shape": (7, 6)}, "y.npy is 6×7, but --shape is 7×6"),
        (np.zeros((3, 3)), {"mask": "y.npy"}, "y.npy: the mask is zero everywhere"),
        (np.zeros((3, 3)), {"psf": "y.npy"}, "y.npy: a point spread function must be"),
    ],
)
def test_disagreements(values, options, message):
    np.save("y.npy", values)
    with pytest.raises(InputError, match=message):
        Instrument(Setup(**options)).read("y.npy")
