from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from shm_cli.denoisers import ensemble, make_prior, scales, tiling
from shm_cli.denoisers.base import Levels
from shm_cli.denoisers.ensemble import best_estimate
from shm_cli.denoisers.periodic import add_periodic
from shm_cli.denoisers.scales import at_half_size


def test_the_halved_picture_helps_a_soft_scene_and_strips_leave_no_seam(
    camera, psnr, rng, monkeypatch
):
    scene = gaussian_filter(camera, 2)[:127, :125]
    noisy, prior = scene + rng.normal(0, 0.2, scene.shape), replace(make_prior("learned"), views=1)
    both = best_estimate(prior, noisy, Levels(0.04)).mean
    assert psnr(both, scene) > psnr(prior.full(noisy, Levels(0.04)).mean, scene) + 0.1
    monkeypatch.setattr(scales, "STRIP", 16)
    np.testing.assert_allclose(best_estimate(prior, noisy, Levels(0.04)).mean, both, atol=1e-6)


def test_a_sharp_scene_is_spared_the_halved_picture(camera, rng):
    noisy, prior = camera + rng.normal(0, 0.02, camera.shape), make_prior("learned")
    shapes = []

    def watched(noisy, *others):
        shapes.append(noisy.shape)
        return prior.full(noisy, *others)

    best_estimate(replace(prior, full=watched), noisy, Levels(0.02**2))
    assert shapes == [camera.shape]


def test_at_half_size_the_divergence_is_still_the_share_of_the_noise_that_stays(camera, rng):
    scene = camera[:127, :125]
    noise = rng.normal(0, 0.2, scene.shape)
    estimate = at_half_size(make_prior("learned").quick)(scene + noise, Levels(0.04))
    kept = np.mean((estimate.mean - scene) * noise) / 0.04
    assert estimate.divergence.mean() == pytest.approx(kept, rel=0.2)


def _stars(shape, rng):
    peaks = (rng.random(shape) < 0.003) * np.exp(rng.uniform(-2, 5, shape))
    return gaussian_filter(peaks, 1)


@pytest.mark.parametrize("stages", ["quick", "full"])
def test_8_bits_cost_next_to_nothing(stages, camera, rng, monkeypatch):
    denoiser, chart = getattr(make_prior("learned"), stages), 1.0 * (camera > 0.5)
    for scene, level, guide in [
        (camera, 0.005, None),
        (camera, 0.1, None),
        (camera, 0.1, camera**2 / 0.05),
        (chart, 0.003, None),
        (_stars(camera.shape, rng), 0.01, None),
    ]:
        noisy, errors = scene + rng.normal(0, level, scene.shape), []
        for large in (2**19, 0):
            monkeypatch.setattr(tiling, "LARGE", large)
            mean = denoiser(noisy, Levels(level**2), guide=guide).mean
            errors.append(np.mean((mean - scene) ** 2))
        assert 0 < abs(10 * np.log10(errors[1] / errors[0])) < 0.1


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
    monkeypatch.setattr(ensemble, "_coarse_share", lambda _: ensemble.SHARE)
    assert psnr(deep, scene) > psnr(best_estimate(prior, noisy, Levels(0.01)).mean, scene) + 0.1


def _as_if_large(scene, guide, rng):
    """The estimate of a guided plane under noise of 0.05, and the share that got a fine pass."""
    prior, refined = make_prior("learned"), []
    prior = replace(prior, pixels=1000, quick=replace(prior.quick, tally=refined.append))
    noisy = scene + rng.normal(0, 0.05, scene.shape)
    return best_estimate(prior, noisy, Levels(0.05**2), guide / 0.05), sum(refined) / scene.size


def test_a_large_guided_plane_gets_a_fine_pass_only_where_it_has_detail(camera, rng):
    guide = np.hstack([camera, camera[:, ::-1], camera])[:127]
    scene = 0.3 * gaussian_filter(guide, 4)
    estimate, refined = _as_if_large(scene, guide, rng)
    assert refined == 0
    assert np.mean((estimate.mean - scene) ** 2) < estimate.variance.mean()

    scene[:, :40] = guide[:, :40]
    estimate, refined = _as_if_large(scene, guide, rng)
    assert 0 < refined < 0.3
    noisy = scene + rng.normal(0, 0.05, scene.shape)
    everywhere = make_prior("learned").full(noisy, Levels(0.05**2), guide=guide / 0.05)
    assert np.std(estimate.mean - scene) < 1.05 * np.std(everywhere.mean - scene)


def test_without_the_fine_pass_the_variance_still_tells_the_error(camera, rng):
    scene = 0.1 * np.hstack([camera, camera.T, camera[::-1]])
    estimate, refined = _as_if_large(scene, 0 * scene, rng)
    covered = np.abs(estimate.mean - scene) < 1.645 * np.sqrt(estimate.variance)
    assert refined < 0.1
    assert 0.85 < covered.mean() < 0.95


def test_stripes_of_colour_that_halving_hides_are_kept(rng):
    scene = np.tile([0.1, -0.1], (96, 48))
    estimate, _ = _as_if_large(scene, 0 * scene, rng)
    assert np.std(estimate.mean - scene) < 0.03
