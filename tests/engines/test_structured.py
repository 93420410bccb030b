"""The default engine on blurs, k-space and coarse patterns, and on readings of unequal noise."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve

from shm_cli import Method, ShmError, recover
from shm_cli.instruments.kspace import variable_density
from shm_cli.operators import Block, Blur, Fourier, Gaussian, Hadamard, Mask

SHAPE = (64, 64)
FAST = Method(effort="fast")
SHAKE = np.zeros((11, 11))
SHAKE[[1, 2, 3, 4, 5, 6, 7, 8, 8, 9, 9], [2, 2, 3, 3, 4, 5, 6, 7, 8, 9, 10]] = [
    5,
    4,
    2,
    1,
    1,
    1,
    1,
    1,
    2,
    1,
    1,
]
SHAKE /= SHAKE.sum()


@pytest.fixture
def scene(camera):
    return camera[16:80, 24:88]


@pytest.fixture
def shaken(camera, rng):
    """The frame of `scene`, cut from the larger blurred picture."""
    return fftconvolve(camera, SHAKE, "same")[16:80, 24:88] + rng.normal(0, 0.01, SHAPE)


@pytest.fixture
def lensless(camera, rng):
    psf = gaussian_filter(1.0 * (rng.random((47, 47)) < 0.03), 0.6)
    return psf / psf.sum(), np.pad(camera[20:68:2, 40:88:2], 12)


def test_open_edges_undo_a_shake_that_mirrored_ones_cannot(scene, shaken, psnr):
    right, wrong = (recover(shaken, Blur(SHAKE, SHAPE, edges)) for edges in ("open", "mirror"))
    assert right.picture.shape == SHAPE and not right.warnings
    assert "solved_with" not in right.diagnostics
    assert psnr(right.picture, scene) > max(30, psnr(wrong.picture, scene) + 2)
    assert right.noise_std == pytest.approx(0.01, rel=0.2)
    assert wrong.diagnostics["operator_check"]["suggestion"].startswith("--edges open")


def test_mirrored_readings_lose_little_under_open_edges(scene, psnr, rng):
    readings = Blur(SHAKE, SHAPE)(scene) + rng.normal(0, 0.01, 4096)
    told, blind = (recover(readings, Blur(SHAKE, SHAPE, edges)) for edges in ("mirror", "open"))
    assert psnr(blind.picture, scene) > psnr(told.picture, scene) - 0.3
    assert not told.warnings
    assert blind.diagnostics["solved_with"] == "--edges mirror"


@pytest.mark.parametrize(
    ("psf", "advice"),
    [(SHAKE[::-1, ::-1], "turned by 180°"), (gaussian_filter(np.pad([[1.0]], 8), 3), "--psf")],
)
def test_the_wrong_point_spread_function_is_named(psf, advice, shaken):
    result = recover(shaken, Blur(psf, SHAPE, "open"), method=FAST)
    assert not result.diagnostics["operator_check"]["passed"]
    assert advice in result.warnings[0]


def test_a_lensless_camera_in_colour(lensless, psnr, rng):
    psf, grey = lensless
    scene = grey[..., None] * [1, 0.7, 0.3]
    frame = fftconvolve(scene, psf[..., None], "same") + rng.normal(0, 2e-4, scene.shape)
    result = recover(frame, Blur(psf, grey.shape, "open"), channel_axis=-1, nonnegative=True)
    assert psnr(result.picture, scene) > 33 and result.picture.min() == 0
    assert not result.warnings


def test_a_lensless_frame_needs_no_option_and_is_not_taken_for_grain(camera, psnr, rng):
    psf = np.pad(gaussian_filter(1.0 * (rng.random((48, 48)) < 0.03), 0.7), 8)
    psf, scene = psf / psf.sum(), np.pad(camera[10:58:2, 40:88:2], 20)
    operator = Blur(psf, scene.shape, "open")
    frame, noise = fftconvolve(scene, psf)[32:96, 32:96], rng.normal(0, 1e-4, scene.shape)
    result = recover(frame + noise, operator)
    assert result.diagnostics["solved_with"] == "--nonnegative" and not result.warnings
    assert result.noise_std < 1e-3 and psnr(result.picture, scene) > 40
    assert result.predicted_psnr_db(1) == pytest.approx(psnr(result.picture, scene), abs=3)
    grainy = frame + gaussian_filter(300 * noise, 0.8)
    assert recover(grainy, operator, method=FAST).noise_std > 0.01


def test_a_lensless_scene_that_goes_below_0_stays_there(lensless, psnr, rng):
    psf, scene = lensless
    scene = scene + 0.3
    scene[24:32, 24:40] = -0.5
    frame = fftconvolve(scene, psf, "same") + rng.normal(0, 1e-4, scene.shape)
    result = recover(frame, Blur(psf, scene.shape, "open"))
    assert frame.min() > 0 and "solved_with" not in result.diagnostics
    assert result.picture[25:31, 25:39].mean() < -0.3


def test_a_smooth_phase_costs_little_and_calling_it_real_is_flagged(scene, psnr, rng):
    down, across = np.indices(SHAPE) / 64
    truth, measured = scene * np.exp(2j * (down - across**2)), variable_density(SHAPE, 1400, 0)
    kspace = np.fft.fft2(truth, norm="ortho") + rng.normal(0, 0.01, (*SHAPE, 2)) @ [1, 1j]
    result = recover(kspace, Fourier(measured))
    zero_filled = np.fft.ifft2(kspace * measured, norm="ortho")
    assert (
        np.mean(np.abs(result.picture - truth) ** 2) < np.mean(np.abs(zero_filled - truth) ** 2) / 4
    )
    assert result.noise_std == pytest.approx(0.01, rel=0.4) and not result.warnings
    assert (
        "without --real" in recover(kspace, Fourier(measured, real=True), method=FAST).warnings[0]
    )
    shifted = Fourier(np.fft.fftshift(measured))
    assert "other --origin" in recover(np.fft.fftshift(kspace), shifted, method=FAST).warnings[0]


def test_fine_texture_does_not_pass_for_noise(psnr, rng):
    gravel = 0.5 + gaussian_filter(rng.normal(0, 0.3, SHAPE), 0.7)
    operator = Blur(gaussian_filter(np.pad([[1.0]], 4), 1.0), SHAPE)
    result = recover(operator(gravel) + rng.normal(0, 0.002, 4096), operator)
    assert result.noise_std == pytest.approx(0.002, rel=0.25)


@pytest.mark.parametrize("prior", ["tree", "mine"])
@pytest.mark.parametrize("kind", ["open blur", "complex k-space"])
def test_other_denoisers_serve_too(kind, prior, scene, psnr):
    from skimage.restoration import denoise_tv_chambolle

    def mine(picture, sigma):
        return denoise_tv_chambolle(picture, weight=sigma)

    operator = (
        Blur(SHAKE, SHAPE, "open") if "blur" in kind else Fourier(variable_density(SHAPE, 1400, 0))
    )
    options = {"method": "amp/tree"} if prior == "tree" else {"denoiser": mine}
    result = recover(operator(scene), operator, std=True, **options)
    assert psnr(np.abs(result.picture), scene) > 28
    assert result.diagnostics["std_calibrated"] is False and (result.std > 0).all()


SMALL = (32, 32)
OPERATORS = {
    "gaussian": lambda rng: Gaussian(SMALL, 600),
    "scrambled": lambda rng: Hadamard(SMALL, 600),
    "zigzag": lambda rng: Hadamard(SMALL, 600, "zigzag"),
    "lit": lambda rng: rng.integers(2, size=(600, *SMALL)) / 12,
    "block": lambda rng: Block(np.linalg.qr(rng.standard_normal((256, 150)))[0].T, SMALL),
    "blur": lambda rng: Blur(np.ones((3, 3)) / 9, SMALL, "open"),
    "mask": lambda rng: Mask(rng.random(SMALL) < 0.8),
    "k-space": lambda rng: Fourier(variable_density(SMALL, 600, 0), real=True),
}


def measure(operator, scene):
    return operator(scene) if callable(operator) else np.tensordot(operator, scene)


@pytest.mark.parametrize(
    ("name", "method"),
    [*((name, FAST) for name in OPERATORS), ("gaussian", "avb"), ("blur", "avb")],
)
def test_a_noise_map_weighs_the_readings(name, method, scene, psnr, rng):
    operator, scene = OPERATORS[name](rng), scene[::2, ::2]
    clean = measure(operator, scene)
    levels = np.where(rng.random(len(clean)) < 0.3, 0.4, 0.01)
    readings = clean + levels * rng.standard_normal(len(clean))
    plain, weighed = (
        recover(readings, operator, method=method, noise_map=m) for m in (None, levels)
    )
    assert psnr(weighed.picture, scene) > psnr(plain.picture, scene) + 2
    assert weighed.noise_std == pytest.approx(np.sqrt(np.mean(levels**2)), rel=0.15)


def test_a_gain_spares_the_dark_parts_of_a_blurred_scene(scene, rng):
    scene, operator = (
        scene * np.where(np.arange(64) < 32, 2000, 20),
        Blur(np.ones((3, 3)) / 9, SHAPE),
    )
    readings = 100 + 2.0 * rng.poisson(operator(scene))
    told = recover(readings, operator, gain=2, offset=100)
    white = recover(readings, operator, noise_std=told.noise_std)
    errors = [np.mean((each.picture - 100 - 2 * scene)[:, 38:] ** 2) for each in (told, white)]
    assert errors[0] < 0.8 * errors[1]


@pytest.mark.parametrize("name", OPERATORS)
def test_nonnegative_helps_a_dark_scene(name, scene, rng):
    operator, scene = OPERATORS[name](rng), (scene[::2, ::2] - 0.6).clip(0)
    clean = measure(operator, scene)
    readings = clean + rng.normal(0, 0.03, len(clean))
    free, bound = (
        recover(readings, operator, method=FAST, nonnegative=flag) for flag in (False, True)
    )
    assert bound.picture.min() >= 0 > free.picture.min()
    assert np.mean((bound.picture - scene) ** 2) < np.mean((free.picture - scene) ** 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise_map": np.ones(5)}, "5 values for 600 readings"),
        ({"noise_map": -np.ones(600)}, "negative"),
        ({"noise_map": np.ones(600), "gain": 2}, "give one of them"),
    ],
)
def test_noise_that_does_not_fit_is_refused(options, message):
    with pytest.raises(ShmError, match=message):
        recover(np.ones(600), Hadamard(SMALL, 600), **options)


def photon_counts(clean, rng):
    return rng.poisson(300 * clean.clip(0)) / 300


def noisy_on_the_right(clean, rng):
    return clean + rng.normal(0, np.where(np.arange(96) < 48, 0.005, 0.04), clean.shape)


def grain(clean, rng):
    return clean + gaussian_filter(rng.normal(0, 0.04, clean.shape), 0.7)


@pytest.mark.parametrize("detector", [photon_counts, noisy_on_the_right, grain])
def test_deblurring_infers_a_real_detectors_noise(detector, camera, psnr, rng):
    psf, scene = gaussian_filter(np.pad([[1.0]], 5), 1.3), camera[:106, 10:116] ** 2
    frame, truth = detector(fftconvolve(scene, psf, "valid"), rng), scene[5:-5, 5:-5]
    result = recover(frame, Blur(psf, frame.shape, "open"), method=FAST)
    assert psnr(result.picture, truth) > psnr(frame, truth) + 2
    assert not result.warnings and "solved_with" not in result.diagnostics


def test_complex_kspace_in_several_channels(scene, rng):
    operator = Fourier(variable_density(SHAPE, 2000, 0))
    pictures = np.dstack([scene, scene**2]) * np.exp(0.4j)
    readings = np.column_stack([operator(pictures[..., c]) for c in range(2)])
    result = recover(readings, operator, method=FAST, channel_axis=-1)
    assert np.abs(result.picture - pictures).std() < 0.03


def test_open_edges_stay_calm_under_noise_that_exceeds_the_contrast(camera, psnr, rng):
    psf, scene = gaussian_filter(np.pad([[1.0]], 5), 1.3), camera[:74, 20:94]
    frame, truth = fftconvolve(scene, psf, "valid") + rng.normal(0, 0.4, SHAPE), scene[5:-5, 5:-5]
    result = recover(frame, Blur(psf, SHAPE, "open"))
    best_blur = max(psnr(gaussian_filter(frame, width), truth) for width in (2, 3, 4))
    assert psnr(result.picture, truth) > best_blur - 0.5 and not result.warnings
