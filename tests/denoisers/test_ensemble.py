from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from shm_cli.denoisers import ensemble, make_prior, tiling
from shm_cli.denoisers.base import Levels
from shm_cli.denoisers.ensemble import best_estimate
from shm_cli.denoisers.periodic import add_periodic


def test_the_halved_picture_helps_a_soft_scene_and_strips_leave_no_seam(
    camera, psnr, rng, monkeypatch
):
    scene = gaussian_filter(camera, 2)[:127, :125]
    noisy, prior = scene + rng.normal(0, 0.2, scene.shape), replace(make_prior("learned"), views=1)
    both = best_estimate(prior, noisy, Levels(0.04)).mean
    assert psnr(both, scene) > psnr(prior.full(noisy, Levels(0.04)).mean, scene) + 0.1
    monkeypatch.setattr(ensemble, "STRIP", 16)
    np.testing.assert_allclose(best_estimate(prior, noisy, Levels(0.04)).mean, both, atol=1e-6)


def test_8_bits_cost_next_to_nothing(camera, psnr, rng, monkeypatch):
    denoiser = make_prior("learned").full
    for level, guide in [(0.005, None), (0.1, None), (0.1, camera**2 / 0.05)]:
        noisy, scores = camera + rng.normal(0, level, camera.shape), []
        for large in (2**19, 0):
            monkeypatch.setattr(tiling, "LARGE", large)
            scores.append(psnr(denoiser(noisy, Levels(level**2), guide=guide).mean, camera))
        assert 0 < abs(scores[0] - scores[1]) < 0.1


def test_a_lattice_fainter_than_the_noise_comes_back(rng):
    down, across = np.indices((130, 150))
    lattice = 0.03 * (np.sin(0.9 * down + 0.3 * across) + np.sin(1.1 * across))
    noise = rng.normal(0, 0.1, lattice.shape)
    prior = make_prior("learned")
    found, invented = (
        best_estimate(prior, each + noise, Levels(0.01)).mean for each in (lattice, 0)
    )
    by_blocks = prior.full(lattice + noise, Levels(0.01)).mean
    assert np.sum((found - lattice) ** 2) < 0.5 * np.sum((by_blocks - lattice) ** 2)
    assert invented.std() < 0.006


def test_noise_alone_leaves_hardly_any_ripple(rng):
    for level in (1, 1.5):  # The second is more than it is told.
        mean = np.zeros((512, 512), np.float32)
        add_periodic(mean, rng.normal(0, level, mean.shape), 1.0)
        assert np.mean(np.abs(mean) > 0.01 * level) < 0.1


def test_a_very_soft_scene_gains_from_a_quarter_of_its_size(camera, psnr, rng, monkeypatch):
    scene = gaussian_filter(camera, 5)
    noisy, prior = scene + rng.normal(0, 0.1, scene.shape), replace(make_prior("learned"), views=1)
    deep = best_estimate(prior, noisy, Levels(0.01)).mean
    monkeypatch.setattr(ensemble, "SOFT", 0)
    assert psnr(deep, scene) > psnr(best_estimate(prior, noisy, Levels(0.01)).mean, scene) + 0.1
