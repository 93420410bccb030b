import numpy as np
import pytest
from scipy.ndimage import binary_dilation, gaussian_filter, median_filter
from skimage.draw import line

from shm_cli.noise.spikes import fill, find_spikes, network
from shm_cli.noise.spikes.medians import median3, median5
from shm_cli.noise.spikes.outliers import find_outliers


@pytest.fixture(params=[True, False], ids=["learned", "plain"])
def find(request):
    def found(picture, **options):
        return find_spikes(picture, np.isfinite(picture), learned=request.param, **options) > 0.5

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
    scene[30, 8:-8], scene[8:-8, 60], scene[0] = 0.9, 0.1, 0.0
    scene[np.arange(40, 90), np.arange(50)] = 0.9
    hit = rng.random(scene.shape) < 0.03
    found = find(scene + rng.normal(0, 0.02, scene.shape) + hit * rng.random(scene.shape))
    assert found[(scene != 0.5) & ~hit].mean() < 0.05
    assert found[hit].mean() > 0.8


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


MARKS = {
    "2×2": np.nonzero(np.ones((2, 2))),
    "vertical": line(0, 0, 11, 0),
    "horizontal": line(0, 0, 0, 7),
    "diagonal": line(0, 0, 9, 9),
    "slanted": line(0, 11, 4, 0),
}


@pytest.mark.parametrize("height", [50, 500])
@pytest.mark.parametrize("shape", MARKS)
def test_hits_of_every_shape_are_found_exactly_and_at_the_border(shape, height, find, rng):
    rows, columns = MARKS[shape]
    hit = np.zeros((96, 96), dtype=bool)
    hit[rows, columns + 5] = hit[rows + 40, columns + 50] = hit[95 - rows, columns + 20] = True
    np.testing.assert_array_equal(find(rng.normal(1000, 1, hit.shape) + height * hit), hit)


@pytest.mark.parametrize("hot_pixels", [10, 150])
def test_tracks_go_from_a_field_of_wide_stars_however_many_hot_pixels_it_has(hot_pixels, rng):
    stars = np.zeros((128, 128))
    stars[8::16, 8::16] = rng.uniform(2e4, 3e5, (8, 8))
    light = 200 + gaussian_filter(stars, 2)
    hit = np.zeros(stars.shape, dtype=bool)
    hit.flat[rng.integers(hit.size, size=hot_pixels)] = True
    for row, column in rng.integers(20, 108, (12, 2)):
        hit[line(row, column, *(rng.integers(-15, 16, 2) + np.array([row, column])))] = True
    found = find_spikes(rng.poisson(light + 1500 * hit), np.ones_like(hit)) > 0.5
    assert found[hit].mean() > 0.9
    assert found[~hit].sum() < 0.15 * hit.sum()
    assert found[~binary_dilation(hit, iterations=2)].sum() < 5


def test_hits_are_judged_against_the_local_noise(find, rng):
    level = np.where(np.arange(128) < 64, 1, 20)
    picture = rng.normal(0, level, (128, 128))
    picture[20::30, 30] += 40
    picture[20::30, 100] = 40
    found = find(picture)
    assert found[20::30, 30].all()
    assert found.sum() == 4


def test_a_given_level_spares_what_lies_within_it(find, rng):
    picture = rng.standard_normal((64, 64))
    picture[20, 20], picture[40, 40] = 30, 3000
    assert find(picture).sum() == 2
    assert np.argwhere(find(picture, level=15.0)).tolist() == [[40, 40]]


FAULTS = {
    "whole": np.s_[:, 40],
    "double": np.s_[:, 90:92],
    "partial": np.s_[53:, 70],
    "row": np.s_[100, :],
    "at the border": np.s_[:, -1],
}


@pytest.mark.parametrize("hot", [False, True], ids=["dead", "hot"])
@pytest.mark.parametrize("place", FAULTS)
def test_bad_columns_are_found_to_the_pixel(place, hot, find, camera, rng):
    noisy = rng.normal(100 + 255 * camera, 10)
    bad = np.zeros(noisy.shape, dtype=bool)
    bad[FAULTS[place]] = True
    np.testing.assert_array_equal(find(np.where(bad, hot * (noisy + 150), noisy)), bad)


@pytest.mark.parametrize("height", [-20, 8, 20])
def test_long_thin_lines_stay(height, find, rng):
    picture = rng.standard_normal((128, 128))
    for ends in ((10, 10, 60, 60), (100, 20, 100, 90), (15, 110, 85, 95)):
        picture[line(*ends)] += height
    assert not find(picture).any()


def test_sky_lines_and_a_satellite_trail_stay(find, rng):
    light = np.zeros((128, 128))
    light[:, [20, 61, 100]] = 300, 5000, 40_000
    light[line(0, 30, 127, 55)] += 2000
    assert not find(rng.poisson(100 + gaussian_filter(light, 0.8))).any()


@pytest.mark.parametrize("peak", [0.05, 0.5, 5])
def test_single_photons_stay(peak, find, camera, rng):
    counts = 100 + 7.0 * rng.poisson(peak * camera**2)
    assert not find(counts).any()
    assert not find(rng.normal(counts, 1)).any()


@pytest.mark.parametrize("kind", ["grain", "stripes"])
def test_noise_that_is_not_white_holds_no_hits(kind, find, camera, rng):
    white = rng.standard_normal(camera.shape)
    noise = 2.8 * gaussian_filter(white, 0.8) if kind == "grain" else white + white[0]
    assert not find(camera + 15 / 255 * noise).any()


@pytest.mark.parametrize("outside", [np.nan, 0])
def test_an_empty_surround_biases_nothing(outside, find, camera, rng):
    noisy = rng.normal(100 + 255 * camera, 10)
    noisy[30, 90] += 400
    noisy[np.hypot(*np.ogrid[-64:64, -64:64]) > 50] = outside
    assert np.argwhere(find(noisy)).tolist() == [[30, 90]]


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 2), (3, 3), (30, 7), (27, 8)])
def test_tiny_and_constant_pictures_have_no_hits(shape, find, rng):
    for picture in (rng.standard_normal(shape), np.ones(shape), np.full(shape, np.nan)):
        assert not find(picture).any()


def test_tiles_leave_no_seam_whatever_the_units_and_the_cores(rng, monkeypatch):
    picture = rng.standard_normal((400, 400))
    hit = np.zeros(picture.shape, dtype=bool)
    hit[line(194, 194, 206, 206)] = hit[199:201, 50:52] = hit[:, 199] = True
    seen, chances = np.ones_like(hit), []
    for cores in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", cores)
        chances.append(find_spikes(picture + 80 * hit, seen))
    np.testing.assert_array_equal(*chances)
    np.testing.assert_array_equal(chances[0] > 0.5, hit)
    np.testing.assert_array_equal(find_spikes(1e-20 * (picture + 80 * hit + 1e6), seen) > 0.5, hit)


@pytest.mark.parametrize(("rise", "white"), [(0, np.inf), (13, np.inf), (13, 10)])
def test_the_network_is_not_run_on_noise_alone(rise, white, rng, monkeypatch):
    monkeypatch.delattr(network, "load_network")
    frame = np.minimum(rng.normal(np.linspace(0, rise, 256), 1, (256, 256)), white)
    assert not find_spikes(frame, np.ones(frame.shape, dtype=bool)).any()


def test_a_dead_pixel_is_found_in_a_saturated_sky(rng):
    frame = np.minimum(rng.normal(np.linspace(0, 1.3, 128), 0.02, (128, 128)), 1)
    frame[60, 115] = 0
    found = find_spikes(frame, np.ones(frame.shape, dtype=bool)) > 0.5
    assert np.argwhere(found).tolist() == [[60, 115]]


@pytest.mark.parametrize("learned", [True, False])
def test_filling_carries_an_edge_across_and_changes_nothing_else(learned, rng):
    scene = np.repeat([[0.0], [1.0]], 16, axis=0) * np.ones(32)
    noisy, trust = rng.normal(scene, 0.01), np.ones(scene.shape, np.float32)
    noisy[:, 10], trust[:, 10] = np.nan, 0
    filled, _ = fill(noisy, trust, learned=learned)
    np.testing.assert_array_equal(filled[trust == 1], noisy[trust == 1])
    np.testing.assert_allclose(filled, scene, atol=0.1)


def test_the_separable_medians_are_scipys(rng):
    values = rng.standard_normal((13, 18))

    def separable(line):
        across = median_filter(values, footprint=[line], mode="mirror")
        return median_filter(across, footprint=np.transpose([line]), mode="mirror")

    np.testing.assert_array_equal(median3(values), separable([1] * 3))
    np.testing.assert_array_equal(median5(values, keep=2), separable([1] * 5)[::2, ::2])
    np.testing.assert_array_equal(median5(values, 3), separable([1, 0, 0] * 4 + [1]))


def test_outliers_among_readings(rng):
    residual = rng.standard_normal(2000)
    assert find_outliers(residual) is None
    residual[::40] += rng.uniform(8, 50, 50)
    outliers = find_outliers(residual)
    np.testing.assert_allclose(outliers.size[::40], residual[::40], rtol=0.05)
    assert outliers.cleaned.std() == pytest.approx(1, abs=0.06)
