import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from shm_cli import Method, ShmError, denoise

FAST = Method(effort="fast")


@pytest.fixture
def cells(rng):
    """Soft things on a dark ground, in [0, 1]."""
    field = gaussian_filter(rng.standard_normal((128, 128)), 4).clip(0)
    return 0.02 + 0.98 * field / field.max()


@pytest.mark.parametrize("peak", [2, 100])
def test_photon_counts_beat_the_best_blur_and_keep_their_brightness(peak, cells, psnr, rng):
    counts = rng.poisson(peak * cells)
    result = denoise(counts)
    blurred = max(psnr(gaussian_filter(counts / peak, width), cells) for width in (1, 1.5, 2, 3))
    assert psnr(result.picture / peak, cells) > blurred + 0.3
    assert result.picture.mean() == pytest.approx(counts.mean(), rel=0.002)
    assert not result.spikes.any()
    assert result.warnings == ()


def test_bars_hold_under_photon_noise(camera, rng):
    result = denoise(rng.poisson(30 * camera), std=True)
    assert 0.85 < np.mean(np.abs(result.picture - 30 * camera) < 1.645 * result.std) < 0.95


@pytest.mark.parametrize("method", ["amp/tree", "avb"])
def test_engines_without_the_learned_denoiser_use_each_pixels_level(method, cells, psnr, rng):
    counts = rng.poisson(10 * cells)
    auto, white = (denoise(counts, method=method, noise_model=m).picture for m in ("auto", "white"))
    assert psnr(auto / 10, cells) > psnr(white / 10, cells) + 1


def test_a_given_calibration_is_used(cells, rng):
    frame = 3.0 * rng.poisson(20 * cells) + rng.normal(100, 2, cells.shape)
    result = denoise(frame, gain=3, offset=100, read_noise=2)
    noise = result.diagnostics["noise"]
    assert [noise[key] for key in ("gain", "offset", "read_noise")] == pytest.approx(
        [3, 100, 2], 1e-4
    )
    assert result.noise_std == pytest.approx(np.sqrt(180 * cells.mean() + 4), rel=0.03)


@pytest.mark.parametrize("field", ["halves", "ramp"])
def test_a_level_that_differs_by_place_is_found_or_given(field, camera, psnr, rng):
    levels = np.linspace(0.02, 0.1, 128) if field == "ramp" else np.repeat([0.02, 0.1], 64)
    levels = levels * np.ones((128, 1))
    noisy = camera + levels * rng.standard_normal(camera.shape)
    blind, told = denoise(noisy), denoise(noisy, noise_map=levels)
    assert told.noise_std == pytest.approx(np.sqrt(np.mean(levels**2)), rel=1e-3)
    assert psnr(told.picture, camera) > 31
    assert psnr(blind.picture, camera) > psnr(told.picture, camera) - 0.5
    assert blind.diagnostics["noise"]["by_place"]
    assert told.warnings == blind.warnings == ()


def test_grain_with_no_scene_behind_it_gets_a_warning(rng):
    (warning,) = denoise(gaussian_filter(rng.standard_normal((128, 128)), 1)).warnings
    assert "--noise-model white" in warning


@pytest.mark.parametrize(("given", "said"), [(0.015, "still holds"), (0.15, "smoothed away")])
def test_a_wrong_level_gets_a_warning(given, said, camera, rng):
    (warning,) = denoise(camera + rng.normal(0, 0.05, camera.shape), noise_std=given).warnings
    assert said in warning and "--noise-std" in warning


def test_grain_taken_for_white_noise_gets_a_warning(camera, rng):
    grain = gaussian_filter(rng.normal(0, 0.2, camera.shape), 1)
    assert "--noise-model auto" in denoise(camera + grain, noise_model="white").warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gain": 2, "noise_std": 1}, "give one of them"),
        ({"offset": 3}, "needs the gain"),
        ({"gain": 0}, "positive"),
        ({"noise_model": "pink"}, "auto, white"),
        ({"noise_model": "white", "gain": 1}, "one level everywhere"),
        ({"noise_map": np.ones((4, 5))}, "4×5, but the picture is 8×8"),
        ({"noise_map": -np.ones((8, 8))}, "0 or more"),
        ({"frames": "both"}, "together or apart"),
        ({"spikes_only": True, "spikes": False}, "nothing to do"),
    ],
)
def test_options_that_do_not_fit_are_named(options, message):
    with pytest.raises(ShmError, match=message):
        denoise(np.ones((8, 8)), **options)


def test_spikes_only_changes_the_hits_and_nothing_else(cells, rng):
    frame = 1000 * cells + rng.normal(0, 5, cells.shape)
    frame[20, 30] += 900
    frame[70:72, 0:2] += 700
    frame[5, 5] = np.nan
    result = denoise(frame, spikes_only=True)
    changed = np.abs(result.picture - frame) > 0
    assert np.argwhere(changed).tolist() == [[20, 30], [70, 0], [70, 1], [71, 0], [71, 1]]
    np.testing.assert_array_equal(result.spikes != 0, changed)
    np.testing.assert_allclose(result.picture[changed], 1000 * cells[changed], atol=30)
    assert np.isnan(result.picture[5, 5])


def test_colours_inform_each_other(camera, psnr, rng):
    scene = np.dstack([camera, 0.8 * camera + 0.1, camera**2])
    noisy = scene + rng.normal(0, 0.1, scene.shape)
    apart = np.dstack([denoise(noisy[..., c]).picture for c in range(3)])
    assert psnr(denoise(noisy, channel_axis=-1).picture, scene) > psnr(apart, scene) + 1.8


def test_a_grey_picture_saved_in_colour_is_denoised_as_a_grey_one(camera, rng):
    noisy = camera + rng.normal(0, 0.05, camera.shape)
    result = denoise(np.dstack([noisy] * 3), channel_axis=-1, method=FAST)
    assert np.std(result.picture[..., 1] - denoise(noisy, method=FAST).picture) < 0.003
    assert result.diagnostics["noise"]["channel_correlation"][0][1] > 0.99


def spot(shape, height):
    down, across = np.indices(shape)
    return height * np.exp(-((down - 40) ** 2 + (across - 50) ** 2) / (2 * 2.5**2))


def share_of(spot, excess):
    return np.sum(spot * excess) / np.sum(spot**2)


@pytest.mark.parametrize("alike", [False, True])
def test_a_thing_in_one_channel_stays_there(alike, cells, rng):
    thing, scene = spot(cells.shape, 0.6), np.array([cells, cells if alike else cells.T])
    noisy = rng.poisson(100 * (scene + np.array([thing, 0 * thing]))) / 100
    own, other = denoise(noisy, channel_axis=0).picture - scene
    assert share_of(thing, own) == pytest.approx(1, abs=0.08)
    assert abs(share_of(thing, other)) < 0.04


def test_a_mosaic_stays_one_at_odd_sizes_too(camera, psnr, rng):
    scene = (camera * np.tile([[1.0, 0.6], [0.6, 0.3]], (64, 64)))[:127, :125]
    noisy = scene + rng.normal(0, 0.03, scene.shape)
    result = denoise(noisy, bayer=True, std=True)
    assert result.std.shape == result.spikes.shape == scene.shape
    assert psnr(result.picture, scene) > psnr(noisy, scene) + 2.5
    np.testing.assert_array_equal(denoise(noisy).picture, result.picture)
    assert not denoise(noisy[::2]).diagnostics["noise"]["bayer"]


@pytest.mark.parametrize("step", [(1, 0), (0.4, -0.7)])
def test_drifting_frames_inform_each_other(step, camera, psnr, rng):
    from scipy.ndimage import shift

    scene = np.array([shift(camera, np.multiply(step, k))[16:112, 16:112] for k in range(6)])
    noisy = scene + rng.normal(0, 0.1, scene.shape)
    together, apart = (denoise(noisy, method=FAST, frames=way) for way in ("together", "apart"))
    assert psnr(together.picture, scene) > psnr(apart.picture, scene) + 2.5
    assert together.noise_std == pytest.approx(0.1, rel=0.08)


@pytest.mark.parametrize("height", [0.25, 1.0])
def test_a_thing_in_one_frame_stays_there(height, cells, rng):
    thing = spot(cells.shape, height)
    noisy = cells + rng.normal(0, 0.05, (5, *cells.shape))
    noisy[2] += thing
    shares = [share_of(thing, frame - cells) for frame in denoise(noisy, method=FAST).picture]
    assert shares.pop(2) == pytest.approx(1, abs=0.04 / height)
    assert np.abs(shares).max() < 0.03 / height


def test_frames_keep_their_own_brightness_as_the_light_fades(cells, rng):
    counts = rng.poisson(40 * cells * np.linspace(1, 0.6, 4)[:, None, None])
    result = denoise(counts, method=FAST)
    np.testing.assert_allclose(
        result.picture.mean(axis=(1, 2)), counts.mean(axis=(1, 2)), rtol=0.003
    )


@pytest.mark.parametrize("kind", ["copies", "unrelated"])
def test_frames_that_cannot_help_do_no_harm(kind, camera, cells, psnr, rng):
    scene = np.array([camera, camera.T, cells, camera[::-1]])
    noisy = scene + rng.normal(0, 0.05, scene.shape)
    if kind == "copies":
        scene, noisy = scene[[0] * 3], noisy[[0] * 3]
    together, apart = (denoise(noisy, method=FAST, frames=way) for way in ("together", "apart"))
    assert psnr(together.picture, scene) > psnr(apart.picture, scene) - 0.1


def test_progress_moves_evenly_through_a_large_picture(rng):
    calls = []
    denoise(rng.standard_normal((700, 700)), method=FAST, progress=lambda *call: calls.append(call))
    shares = np.array([0, *(done / most for done, most in calls)])
    assert shares[-1] == 1
    assert 0 < np.diff(shares).min() <= np.diff(shares).max() < 0.15


@pytest.mark.parametrize(("shape", "channel_axis"), [((40, 40, 3), -1), ((3, 40, 40), None)])
def test_a_constant_picture_comes_back_with_no_noise(shape, channel_axis):
    result = denoise(np.full(shape, 7.0), channel_axis=channel_axis)
    np.testing.assert_array_equal(result.picture, 7)
    assert result.noise_std == 0


def error_beside_blur(picture, noisy, truth):
    """In dB above that of the best Gaussian blur."""
    noisy, widths = np.asarray(noisy, float), (0.7, 1, 1.5, 2, 3, 5, 8)
    blurs = (gaussian_filter(noisy, width, axes=(-2, -1)) for width in widths)
    best = min(np.mean((each - truth) ** 2) for each in blurs)
    return 10 * np.log10(np.mean((picture - truth) ** 2) / best)


@pytest.mark.parametrize("kind", ["speckle", "multiplier"])
@pytest.mark.parametrize("scene", ["cells", "camera"])
def test_a_long_tail_is_noise_and_not_hits(kind, scene, request, rng):
    truth = request.getfixturevalue(scene)
    noisy = truth * rng.exponential(1, truth.shape)
    if kind == "multiplier":
        noisy = rng.normal(rng.gamma(rng.poisson(0.4 * truth), 2.5), 0.25)
    result = denoise(noisy, method=FAST)
    assert result.picture.mean() == pytest.approx(noisy.mean(), rel=0.03)
    assert error_beside_blur(result.picture, noisy, truth) < (2 if kind == "multiplier" else 1)


def test_a_hit_beyond_the_tail_is_still_removed(camera, rng):
    noisy = (1 + 0.2 * camera) * rng.exponential(1, camera.shape)
    noisy[30, 40] = 100
    assert np.argwhere(denoise(noisy, spikes_only=True).spikes).tolist() == [[30, 40]]


@pytest.mark.parametrize("peak", [0.01, 0.05])
def test_very_sparse_counts_are_pooled(peak, rng):
    truth = peak * np.linspace(0.2, 1, 128) * np.ones((128, 1))
    counts = rng.poisson(truth)
    result = denoise(counts, method=FAST)
    assert result.diagnostics["noise"]["gain"] == pytest.approx(1, rel=0.1)
    assert error_beside_blur(result.picture, counts, truth) < 0


def test_a_source_among_sparse_counts_stays_sharp(rng):
    thing = spot((128, 128), 5)
    result = denoise(rng.poisson(0.02 + thing), method=FAST)
    assert share_of(thing, result.picture - 0.02) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("kind", ["thin", "riddled"])
def test_photon_noise_is_found_where_no_patch_fits(kind, cells, rng):
    if kind == "thin":
        counts = rng.poisson(30 * np.hstack(np.split(cells, 16)))
    else:
        counts = np.where(rng.random(cells.shape) < 0.4, np.nan, rng.poisson(30 * cells))
    assert denoise(counts, method=FAST).diagnostics["noise"]["gain"] == pytest.approx(1, rel=0.15)


def test_small_channels_keep_their_photon_noise(cells, rng):
    truth = np.array([3 * cells[:64, :64], 9 * cells[:64, :64]])
    result = denoise(rng.poisson(truth), channel_axis=0, method=FAST)
    assert result.noise_std == pytest.approx(np.sqrt(truth.mean()), rel=0.15)


def test_channels_in_very_different_units_are_both_denoised(camera, psnr, rng):
    units = np.array([1e-4, 1e4])[:, None, None]
    truth = np.array([camera, camera.T])
    noisy = truth + rng.normal(0, 0.05, truth.shape)
    result = denoise(units * noisy, channel_axis=0, method=FAST)
    for plane, scene in zip(result.picture / units, truth, strict=True):
        assert psnr(plane, scene) > 29.5


def test_removing_stripes_keeps_the_brightness(cells, rng):
    noisy = rng.poisson(50 * cells) + rng.normal(0, 2, (128, 1))
    result = denoise(noisy, method=FAST)
    assert result.diagnostics["noise"]["row_std"] == pytest.approx(2, rel=0.25)
    assert result.picture.mean() == pytest.approx(noisy.mean(), rel=0.002)


def test_a_fixed_pattern_is_removed_from_a_stack(cells, psnr, rng):
    truth = np.array([cells[:80, :80]] * 4)
    noisy = truth + rng.normal(0, 0.06, truth.shape) + rng.normal(0, 0.06, truth.shape[1:])
    together, apart = (denoise(noisy, method=FAST, frames=way) for way in ("together", "apart"))
    assert psnr(together.picture, truth) > psnr(apart.picture, truth) + 0.5


def test_a_missing_frame_does_not_cost_the_stack(rng):
    noisy = rng.normal(5, 1, (3, 48, 48))
    noisy[0] = np.nan
    result = denoise(noisy, method=FAST, std=True)
    assert np.isnan(result.picture[0]).all()
    assert result.picture[1:].std() < 0.2
    assert result.noise_std == pytest.approx(1, rel=0.1)
    assert "left as NaN" in result.warnings[0]
    with pytest.raises(ShmError, match="every value"):
        denoise(np.full_like(noisy, np.nan))
