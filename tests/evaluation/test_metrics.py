import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from shm_cli.core.errors import InputError
from shm_cli.evaluation.metrics import fit_gain, reference_range, score


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize(("dtype", "top"), [(np.uint8, 255), (np.uint16, 65535), (np.float32, 1)])
def test_scores_agree_with_scikit_image(portrait, rng, dtype, top, colour):
    clean = np.dstack([portrait, portrait.T, portrait[::-1]]) if colour else portrait
    reference = (clean[:, :51] * (top / 255)).astype(dtype)
    picture = reference + 0.1 * top * rng.standard_normal(reference.shape)
    axis = -1 if colour else None
    pair = reference.astype(float), picture.clip(0, top)

    scores = score(picture, reference, channel_axis=axis)

    assert scores["psnr_db"] == pytest.approx(peak_signal_noise_ratio(*pair, data_range=top))
    assert scores["ssim"] == pytest.approx(
        structural_similarity(*pair, data_range=top, channel_axis=axis)
    )


@pytest.mark.parametrize(
    ("values", "data_range", "expected"),
    [
        (np.array([3, 9], np.uint8), None, (0, 255)),
        (np.array([3, 9], np.int16), None, (-32768, 32767)),
        (np.array([False, True]), None, (0, 1)),
        (np.array([0.2, 0.4, np.nan]), None, (0, 1)),
        (np.array([-2.0, 6.0]), None, (-2, 6)),
        (np.array([7.0, 7.0]), None, (0, 7)),
        (np.array([3, 900], np.uint16), 4095, (0, 4095)),
        (np.array([1000.0, 1010.0]), 20, (995, 1015)),
    ],
)
def test_the_range_follows_the_reference(values, data_range, expected):
    assert reference_range(values, data_range) == expected


@pytest.mark.parametrize(("gain", "offset"), [(1e-9, -1e-7), (1, 1e9), (1e200, 0)])
def test_psnr_survives_any_units(portrait, gain, offset):
    reference = portrait.astype(float)
    picture = reference + np.where(reference < 128, 2, -2)
    scores = score(gain * picture + offset, gain * reference + offset)
    assert scores["psnr_db"] == pytest.approx(20 * np.log10(np.ptp(reference) / 2))
    assert 0.99 < scores["ssim"] < 1


def test_missing_reference_pixels_do_not_count(portrait):
    reference = portrait / 255
    picture = 0.9 * reference
    holed = reference.copy()
    holed[40:] = np.nan
    assert score(picture, holed) == pytest.approx(score(picture[:40], reference[:40]))


def test_an_exact_pixel_has_a_finite_psnr_and_no_ssim():
    pixel = np.ones((1, 1))
    assert score(pixel, pixel) == {"psnr_db": pytest.approx(313.07, abs=0.01), "ssim": None}


def test_shapes_that_disagree_are_both_named():
    with pytest.raises(InputError, match=r"4×5.*5×4"):
        score(np.zeros((5, 4)), np.zeros((4, 5)))


def test_a_fit_undoes_gain_and_offset(portrait):
    np.testing.assert_allclose(fit_gain(3 - 1e-6 * portrait, portrait), portrait, atol=1e-6)
