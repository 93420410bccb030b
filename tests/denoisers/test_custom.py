"""`recover(..., denoiser=f)`."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage.restoration import denoise_tv_chambolle

from shm_cli import Method, ShmError, baselines, operators, recover
from shm_cli.solver.pipeline import solve_readings

SHAPE = (32, 32)
ITERATIONS = {
    "D-AMP": lambda rng: operators.Gaussian(SHAPE, 500),
    "D-AMP, patterns of 0 and 1": lambda rng: operators.Matrix(
        rng.permuted(np.tile(np.arange(1024) % 2, (500, 1)), axis=1)
    ),
    "OAMP": lambda rng: operators.Hadamard(SHAPE, 500),
    "OAMP in blocks": lambda rng: operators.Block(rng.normal(size=(128, 256)), SHAPE),
    "ADMM": lambda rng: operators.Blur(np.ones((3, 3)) / 9, SHAPE),
    "pixels": lambda rng: operators.Mask(rng.random(SHAPE) < 0.7),
}


def total_variation(picture, sigma):
    return denoise_tv_chambolle(picture, weight=0.6 * sigma)


def test_total_variation_does_about_as_well_as_the_baseline(camera, psnr):
    operator = operators.Hadamard(camera.shape, round(0.3 * camera.size))
    ours = recover(operator(camera), operator, denoiser=total_variation)
    baseline = solve_readings(
        lambda problem, rng: baselines.solve("tv", problem, Method(), rng),
        operator,
        operator(camera),
        noise_std=None,
        spikes=False,
        seed=0,
    )
    assert psnr(ours.picture, camera) == pytest.approx(psnr(baseline.picture, camera), abs=0.7)


@pytest.mark.parametrize("name", ITERATIONS)
def test_it_drives_each_iteration_in_the_users_units(name, portrait, rng):
    scene, operator = 5000 + 3.0 * portrait[::2, ::2], ITERATIONS[name](rng)
    calls = []

    def denoiser(picture, sigma):
        calls.append((picture, sigma))
        return total_variation(picture, sigma)

    result = recover(operator(scene), operator, denoiser=denoiser, std=True)
    assert np.std(result.picture - scene) < 0.3 * scene.std()
    picture, sigma = calls[-1]
    assert picture.shape == SHAPE and type(sigma) is float
    assert np.sqrt(np.mean((picture - scene) ** 2)) < 0.6 * scene.std()
    assert max(sigma for _, sigma in calls) > 0.1 * scene.std()
    assert not result.diagnostics["std_calibrated"] and "your denoiser" in result.warnings[0]


def test_colours_reach_it_unmixed(portrait):
    scene = portrait[::2, ::2, None] / 255 + [10, 20, 30]
    operator, means = operators.Hadamard(SHAPE, 500), set()

    def denoiser(picture, sigma):
        means.add(round(picture.mean(), -1))
        return total_variation(picture, sigma)

    readings = [operator(plane) for plane in np.moveaxis(scene, -1, 0)]
    result = recover(readings, operator, denoiser=denoiser, channel_axis=0)
    assert means == {10, 20, 30}
    assert np.abs(result.picture - scene).mean() < 0.05


@pytest.mark.parametrize("name", ["OAMP", "ADMM"])
@pytest.mark.parametrize(
    ("denoiser", "message"),
    [
        (lambda picture, sigma: picture[None], "given a 32×32 picture, but returned 1×32×32"),
        (lambda picture, sigma: picture * np.nan, "returned NaN"),
        (lambda picture, sigma: None, "returned None"),
        (lambda picture, sigma: (picture, sigma), "one array"),
        (lambda picture, sigma: picture * 1j, "real numbers"),
        ("bm3d", "must be a function"),
    ],
)
def test_a_wrong_answer_is_named(name, denoiser, message, rng):
    operator = ITERATIONS[name](rng)
    with pytest.raises(ShmError, match=message):
        recover(operator(rng.random(SHAPE)), operator, denoiser=denoiser)


def test_the_papers_engines_refuse_one():
    with pytest.raises(ShmError, match="takes no denoiser"):
        recover(np.arange(4), np.eye(4), method="avb", denoiser=gaussian_filter)
