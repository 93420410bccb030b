from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from shm_cli.denoisers import ensemble, make_prior, tiling
from shm_cli.denoisers.base import Levels
from shm_cli.denoisers.ensemble import best_estimate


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
