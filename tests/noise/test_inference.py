import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, zoom

from shm_cli import Method, denoise
from shm_cli.noise import patches
from shm_cli.noise.stripes import row_offsets

FAST = Method(effort="fast")


def found(picture, method=FAST, **options):
    return denoise(picture, method=method, spikes=False, **options).diagnostics["noise"]


@pytest.fixture
def scene(camera):
    return zoom(camera, 2).clip(0, 1)


def test_white_noise_is_found_to_be_white(scene, rng):
    noise = found(scene + rng.normal(0, 0.05, scene.shape))
    assert noise["std"] == pytest.approx(0.05, rel=0.05)
    assert (noise["gain"], noise["spectrum"], noise["row_std"]) == (None, None, 0)


@pytest.mark.parametrize("method", [FAST, "amp/tree"])
def test_a_detectors_calibration_is_found(method, scene, rng):
    counts = 4 * rng.poisson(60 * (scene - 0.15).clip(0)) + rng.normal(500, 6, scene.shape)
    noise = found(counts, method)
    assert noise["gain"] == pytest.approx(4, rel=0.12)
    assert noise["offset"] == pytest.approx(500, abs=2)
    assert noise["read_noise"] == pytest.approx(6, rel=0.15)


def test_the_spectrum_of_grain_is_found(scene, rng):
    grain = gaussian_filter(rng.standard_normal(scene.shape), 0.8)
    grain *= 0.06 / grain.std()
    noise = found(scene + grain)
    true = patches.band_energies(grain[None]).mean(axis=(0, 1)).reshape(8, 8) / 0.06**2
    assert noise["std"] == pytest.approx(0.06, rel=0.12)
    np.testing.assert_allclose(np.sqrt(noise["spectrum"]), np.sqrt(true), atol=0.3)


@pytest.mark.parametrize(("shape", "name"), [((256, 1), "row_std"), ((1, 256), "column_std")])
def test_stripes_are_found_and_removed(shape, name, scene, psnr, rng):
    noisy = scene + rng.normal(0, 0.04, scene.shape)
    striped = denoise(noisy + rng.normal(0, 0.04, shape), method=FAST)
    noise = striped.diagnostics["noise"]
    assert noise[name] == pytest.approx(0.04, rel=0.25)
    assert noise["row_std"] + noise["column_std"] == noise[name]
    assert striped.noise_std == pytest.approx(0.04 * 2**0.5, rel=0.15)
    assert psnr(striped.picture, scene) > psnr(denoise(noisy, method=FAST).picture, scene) - 2.5


def test_a_horizon_is_not_taken_for_stripes(rng):
    for step in np.geomspace(1, 8, 40):
        plane = rng.normal(size=(1024, 256)) + step * (np.arange(1024) > 500)[:, None]
        assert row_offsets(plane, np.ones_like(plane))[0] == 0


@pytest.mark.parametrize("outside", [np.nan, 0.0, 1.5])
def test_what_lies_outside_a_circle_does_not_matter(outside, scene, psnr, rng):
    noisy = scene + rng.normal(0, 0.04, scene.shape)
    inside = np.hypot(*(np.indices(scene.shape) - 127.5)) < 110
    whole = denoise(noisy, method=FAST, spikes=False)
    cut = denoise(np.where(inside, noisy, outside), method=FAST, spikes=False)
    assert cut.noise_std == pytest.approx(0.04, rel=0.06)
    loss = psnr(whole.picture[inside], scene[inside]) - psnr(cut.picture[inside], scene[inside])
    assert loss < 0.2
    if not np.isnan(outside):
        np.testing.assert_array_equal(cut.picture[~inside], outside)


def textures():
    down, across = np.indices((128, 128))
    yield pytest.param(0.5 + 0.2 * np.sin(1.9 * across + 0.4 * down), id="fringes")
    yield pytest.param(0.3 + 0.3 * (down % 5 == 0), id="rulings")
    yield pytest.param(0.5 + 0.3 * np.sin(np.hypot(down - 50, 1.3 * across - 70)), id="whorl")
    yield pytest.param(0.5 + 0.2 * np.sin(1.1 * down) * np.sin(1.1 * across), id="weave")


@pytest.mark.parametrize("level", [0.01, 0.06])
@pytest.mark.parametrize("texture", list(textures()))
def test_a_texture_is_not_taken_for_noise(texture, level, psnr, rng):
    noisy = texture + rng.normal(0, level, texture.shape)
    result = denoise(noisy, method=FAST)
    assert result.noise_std == pytest.approx(level, rel=0.3)
    assert psnr(result.picture, texture) > psnr(noisy, texture) + 1


def test_the_sample_does_not_grow_with_the_picture():
    assert len(patches.grid((6000, 4000)).rows) <= 1.1 * patches.MOST
