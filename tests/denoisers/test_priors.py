import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from shm_cli.denoisers import make_prior
from shm_cli.denoisers.base import Levels
from shm_cli.noise.patches import band_energies

DENOISERS = {
    "deep": make_prior("learned", "best").full,
    "full": make_prior("learned").full,
    "quick": make_prior("learned").quick,
    "tree": make_prior("tree").full,
}


@pytest.fixture(params=DENOISERS)
def denoiser(request):
    return DENOISERS[request.param]


def test_gain_and_offset_change_nothing(denoiser, portrait, rng):
    noisy = portrait / 255 + rng.normal(0, 0.1, portrait.shape)
    plain, moved = denoiser(noisy, Levels(0.1**2)), denoiser(30 * noisy - 70, Levels(3.0**2))
    np.testing.assert_allclose((moved.mean + 70) / 30, plain.mean, atol=2e-3)


@pytest.mark.parametrize(("name", "least_db"), [("full", 28.6), ("quick", 28.0), ("tree", 27.8)])
def test_quality_on_a_picture_that_was_not_trained_on(name, least_db, camera, psnr, rng):
    noisy = camera + rng.normal(0, 0.1, camera.shape)
    assert psnr(DENOISERS[name](noisy, Levels(0.01)).mean, camera) > least_db


def test_depth_pays(camera, psnr, rng):
    noisy = camera + rng.normal(0, 0.1, camera.shape)
    deep, full = (DENOISERS[name](noisy, Levels(0.01), range(8)).mean for name in ("deep", "full"))
    assert psnr(deep, camera) > psnr(full, camera) + 0.02


def test_each_part_is_shrunk_at_its_own_level(denoiser, rng):
    noise = rng.standard_normal((48, 96))
    result = denoiser(noise, Levels(np.where(np.arange(96) < 48, 1.0, 1e-4))).mean
    assert result[:, :40].std() < 0.2
    np.testing.assert_allclose(result[:, 60:], noise[:, 60:], atol=0.05)


def test_each_band_is_shrunk_at_its_own_level_in_every_view(denoiser, camera, psnr, rng):
    streaks = gaussian_filter(rng.standard_normal(camera.shape), (0, 1.5))
    streaks *= 0.06 / streaks.std()
    bands = band_energies(streaks[None]).mean(axis=(0, 1))
    for view in (range(1), range(1, 2)):
        told = denoiser(camera + streaks, Levels(0.06**2, bands / bands.mean()), view)
        white = denoiser(camera + streaks, Levels(0.06**2), view)
        assert psnr(told.mean, camera) > psnr(white.mean, camera) + 2


@pytest.mark.parametrize("name", ["full", "deep"])
def test_the_heads_give_the_error_and_the_divergence(name, camera, rng):
    noise = rng.normal(0, 0.1, camera.shape)
    mean, variance, divergence = DENOISERS[name](camera + noise, Levels(0.01))
    assert variance.mean() == pytest.approx(np.mean((mean - camera) ** 2), rel=0.2)
    probe = rng.choice([-0.01, 0.01], camera.shape)
    response = (DENOISERS[name](camera + noise + probe, Levels(0.01)).mean - mean) / probe
    assert divergence.mean() == pytest.approx(response.mean(), rel=0.15)


@pytest.mark.parametrize("name", ["full", "deep"])
def test_a_guide_that_shows_the_same_edges_helps(name, camera, psnr, rng):
    noisy, denoiser = camera + rng.normal(0, 0.2, camera.shape), DENOISERS[name]
    guided = denoiser(noisy, Levels(0.04), guide=camera / 0.03)
    assert psnr(guided.mean, camera) > psnr(denoiser(noisy, Levels(0.04)).mean, camera) + 2
