import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from shm_cli.noise.spikes.blind_spot import learned_predictor, plain_predictor
from shm_cli.noise.spikes.impulses import find_impulses
from shm_cli.noise.spikes.outliers import find_outliers


@pytest.fixture(params=[learned_predictor, plain_predictor])
def find(request):
    def found(picture):
        seen = np.ones(picture.shape, dtype=bool)
        return find_impulses(picture.astype(np.float32), seen, request.param) > 0.5

    return found


SPIKES = {
    "raised": lambda picture, rng: picture + rng.uniform(0.3, 1, picture.shape),
    "lowered": lambda picture, rng: picture - rng.uniform(0.3, 1, picture.shape),
    "salt and pepper": lambda picture, rng: rng.integers(2, size=picture.shape),
    "enormous": lambda picture, rng: picture + 1e6,
}


@pytest.mark.parametrize("kind", SPIKES)
def test_spikes_of_any_kind_are_found_up_to_the_border(kind, find, camera, rng):
    noisy = camera + rng.normal(0, 0.02, camera.shape)
    hit = rng.random(camera.shape) < 0.04
    spiky = np.where(hit, SPIKES[kind](noisy, rng), noisy)
    plain = hit & (np.abs(spiky - noisy) > 0.3)
    border = np.pad(np.zeros((126, 126), dtype=bool), 1, constant_values=True)
    found = find(spiky)
    assert found[plain].mean() > 0.93
    assert found[plain & border].mean() > 0.8
    assert found[~hit].mean() < 0.004


@pytest.mark.parametrize("clipped", [False, True])
def test_a_picture_without_spikes_is_left_alone(clipped, find, camera, rng):
    noisy = camera + rng.normal(0, 0.1 if clipped else 0.02, camera.shape)
    assert not find(noisy.clip(0, 1) if clipped else noisy).any()


def test_one_hot_pixel_is_found(find, camera, rng):
    noisy = camera + rng.normal(0, 0.01, camera.shape)
    noisy[5, 100] += 3
    assert np.argwhere(find(noisy)).tolist() == [[5, 100]]


def test_thin_lines_and_a_dark_rim_survive_among_spikes(find, rng):
    scene = np.full((96, 96), 0.5)
    scene[30], scene[:, 60], scene[0] = 0.9, 0.1, 0.0
    scene[np.arange(40, 90), np.arange(50)] = 0.9
    hit = rng.random(scene.shape) < 0.03
    found = find(scene + rng.normal(0, 0.02, scene.shape) + hit * rng.random(scene.shape))
    assert found[(scene != 0.5) & ~hit].mean() < 0.05


def sky(rng):
    """Stars two pixels wide on a noisy ground, and where they are."""
    stars = np.zeros((96, 96))
    stars[10::25, 10::25] = rng.uniform(1e3, 3e4, (4, 4))
    return 100 + gaussian_filter(stars, 0.9) + rng.normal(0, 5, stars.shape), stars > 0


def test_a_cosmic_ray_track_goes_and_stars_stay(find, rng):
    picture, stars = sky(rng)
    track = np.arange(15, 31), np.arange(16) // 3 + 20
    picture[track] += rng.uniform(1500, 4000, 16)
    picture[track[0], track[1] + 1] += rng.uniform(200, 1500, 16)
    found = find(picture)
    assert found[track].all()
    assert not found[stars].any()


def test_stars_stay_among_hot_pixels(find, rng):
    picture, stars = sky(rng)
    hot = (rng.random(picture.shape) < 0.02) & (picture < 120)
    found = find(picture + hot * rng.uniform(100, 3000, picture.shape))
    assert found[hot].mean() > 0.95
    assert not found[stars].any()


def test_outliers_among_readings(rng):
    residual = rng.standard_normal(2000)
    assert find_outliers(residual) is None
    residual[::40] += rng.uniform(8, 50, 50)
    outliers = find_outliers(residual)
    np.testing.assert_allclose(outliers.size[::40], residual[::40], rtol=0.05)
    assert outliers.cleaned.std() == pytest.approx(1, abs=0.06)
