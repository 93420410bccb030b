"""The default engine on each kind of operator."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage.restoration import inpaint_biharmonic

from shm_cli import Method, denoise, recover
from shm_cli.core.problem import Problem
from shm_cli.denoisers import make_prior
from shm_cli.engines import amp
from shm_cli.engines.loop import drive
from shm_cli.engines.message_passing.iteration import MessagePassing
from shm_cli.engines.message_passing.messages import Oamp
from shm_cli.operators.block import Block
from shm_cli.operators.blur import Blur
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.hadamard import OrderedHadamard
from shm_cli.operators.mask import Mask
from shm_cli.operators.orderings import pattern_order
from shm_cli.operators.scrambled import ScrambledHadamard
from shm_cli.operators.survey import Survey

SHAPE = (64, 64)


@pytest.fixture
def scene(camera):
    return camera[16:80, 24:88]


@pytest.mark.parametrize("make", [Gaussian, ScrambledHadamard])
@pytest.mark.parametrize(
    ("method", "least_db"), [("amp", 33.0), (Method(effort="fast"), 31.5), ("amp/tree", 30.0)]
)
def test_random_patterns(make, method, least_db, scene, psnr):
    operator = make(SHAPE, 1640)
    result = recover(operator.forward(scene), operator, method=method)
    assert psnr(result.picture, scene) > least_db
    assert result.converged and result.iterations < 40
    assert result.diagnostics["iteration"] == "message passing"
    assert not result.warnings


@pytest.mark.parametrize("make", [Gaussian, ScrambledHadamard])
def test_spiky_readings(make, scene, psnr, rng):
    operator = make(SHAPE, 1640)
    clean = operator.forward(scene)
    spikes = (rng.random(1640) < 0.03) * rng.uniform(1, 5, 1640) * clean.std()
    plain = psnr(recover(clean, operator).picture, scene)
    result = recover(clean + spikes, operator, spikes=True)
    assert psnr(result.picture, scene) > plain - 1
    np.testing.assert_allclose(result.spikes, spikes, atol=0.3 * clean.std())


def test_a_large_recovery_starts_at_half_size_and_loses_little(camera):
    scene, prior = camera[:127], replace(make_prior("learned"), views=2)
    scene, operator = (scene - scene.mean()) / scene.std(), ScrambledHadamard(scene.shape, 4000)
    step = Oamp(Problem(operator, operator(scene)), operator.row_energy)
    small, large = (
        MessagePassing(step, replace(prior, pixels=pixels), 100, False)
        for pixels in (2 * scene.size, 2 * scene.size - 1)
    )
    assert len(large.stages) == len(small.stages) + 1
    whole, halved = (drive(each, np.random.default_rng(0)).picture for each in (small, large))
    assert np.std(halved - scene) < 1.03 * np.std(whole - scene)


def test_blocks_leave_no_seams_and_a_black_one_stays_black(camera, psnr, rng):
    scene = camera[:70, 20:100].copy()
    scene[:16, :16] = 0
    operator = Block(rng.integers(2, size=(77, 256)), scene.shape)
    result = recover(operator.forward(scene), operator)
    assert psnr(result.picture, scene) > 28
    assert np.abs(result.picture[:14, :14]).max() < 0.03
    error_steps = np.abs(np.diff(result.picture - scene, axis=1)).mean(axis=0)
    assert error_steps[31:64:16].mean() < 1.5 * error_steps.mean()


def test_coarse_patterns_beat_their_pseudo_inverse(scene, psnr):
    operator = OrderedHadamard(SHAPE, pattern_order("zigzag", SHAPE)[:1024], gain=1 / 64)
    readings = operator.forward(scene)
    result = recover(readings, operator)
    assert psnr(result.picture, scene) > psnr(operator.adjoint(readings), scene) + 2


def test_correlated_patterns(scene, psnr, rng):
    speckle = gaussian_filter(rng.random((1200, *SHAPE)), (0, 0.8, 0.8))
    result = recover(np.tensordot(speckle, scene), speckle)
    assert result.diagnostics["iteration"] == "annealing"
    assert psnr(result.picture, scene) > 29


def test_a_diverging_run_falls_back_and_says_so(scene, psnr, rng, monkeypatch):
    patterns = rng.standard_normal((1200, 4096)) * np.geomspace(1, 30, 1200)[:, None] ** 2
    energy = np.mean(patterns**2) * 4096
    monkeypatch.setattr(amp, "survey", lambda *_: Survey(energy / 4, False, True, True))
    result = recover(patterns @ scene.ravel(), patterns)
    assert amp.FELL_BACK in result.warnings
    assert psnr(result.picture, scene) > 25


def test_deblurring_finds_the_noise_and_spares_the_borders(scene, psnr, rng):
    operator = Blur(gaussian_filter(np.pad([[1.0]], 6), 1.6), SHAPE)
    blurred = operator.forward(scene) + rng.normal(0, 0.01, 4096)
    result = recover(blurred, operator)
    assert psnr(result.picture, scene) > psnr(blurred.reshape(SHAPE), scene) + 3.5
    assert result.noise_std == pytest.approx(0.01, rel=0.15)
    error = (result.picture - scene) ** 2
    assert error.sum() - error[3:-3, 3:-3].sum() < 0.25 * error.sum()  # 18% of the pixels.


def test_inpainting_beats_the_biharmonic_fill(scene, psnr, rng):
    operator = Mask(rng.random(SHAPE) < 0.5)
    rival = inpaint_biharmonic(scene * operator.seen, ~operator.seen)
    result = recover(operator.forward(scene), operator)
    assert psnr(result.picture, scene) > psnr(rival, scene) + 1


def test_a_large_hole_is_filled_from_its_rim():
    ramp = np.add.outer(np.linspace(0, 1, 64), np.linspace(0, 1, 64))
    holed = ramp.copy()
    holed[8:32, 8:32] = np.nan
    assert np.abs(denoise(holed).picture - ramp).max() < 0.12


@pytest.mark.parametrize("level", [0.02, 0.1])
def test_denoising_finds_the_level_and_spikes_cost_nothing(level, camera, psnr, rng):
    noisy = camera + rng.normal(0, level, camera.shape)
    blind, told = denoise(noisy), denoise(noisy, spikes=False, noise_std=level)
    assert blind.noise_std == pytest.approx(level, rel=0.06)
    assert psnr(blind.picture, camera) > psnr(told.picture, camera) - 0.1


def test_pure_noise_comes_back_flat(rng):
    assert denoise(rng.standard_normal(SHAPE)).picture.std() < 0.06


def test_a_saturated_half_does_not_hide_the_noise(scene, rng):
    noisy = scene + rng.normal(0, 0.05, SHAPE)
    noisy[:, 32:] = 1.5
    assert denoise(noisy).noise_std == pytest.approx(0.05, rel=0.15)


def test_a_nearly_noiseless_picture_is_hardly_touched():
    chart = np.kron(np.indices((8, 8)).sum(axis=0) % 2, np.ones((8, 8)))
    np.testing.assert_allclose(denoise(chart).picture, chart, atol=2e-3)


def test_progress_through_a_large_colour_picture_never_turns_back(camera):
    scene, calls = np.kron(camera, np.ones((4, 4))), []
    operator = ScrambledHadamard(scene.shape, scene.size // 4)
    readings = np.column_stack([operator(scene), operator(scene**2)])
    recover(
        readings,
        operator,
        method=Method(effort="fast", iterations=3),
        channel_axis=-1,
        progress=lambda done, most: calls.append(done / most),
    )
    assert len(calls) > 16 and np.diff(calls).min() >= 0 and calls[-1] > 0.6
