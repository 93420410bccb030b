from functools import partial

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from shm_cli import denoise, recover
from shm_cli.instruments.kspace import variable_density
from shm_cli.operators import Block, Blur, Fourier, Gaussian, Hadamard, Mask
from shm_cli.operators.scrambled import ScrambledHadamard


def coverage_by_width(error, std, widths):
    inside = (np.abs(error) < 1.645 * std).ravel()
    return np.array([inside[part].mean() for part in np.array_split(widths.argsort(None), 4)])


@pytest.mark.parametrize("task", ["recover", "denoise"])
def test_bars_cover_as_they_claim_and_change_no_pixel(task, camera, psnr, rng):
    operator = ScrambledHadamard(camera.shape, 5000, gain=5000**-0.5)
    solve = denoise if task == "denoise" else partial(recover, operator=operator)
    clean = camera if task == "denoise" else operator.forward(camera)
    draws = [clean + rng.normal(0, 0.05, clean.shape) for _ in range(4)]
    results = [solve(each, std=True) for each in draws]
    plain, result = solve(draws[0]), results[0]
    np.testing.assert_array_equal(result.picture, plain.picture)
    assert plain.std is None
    assert result.noise_std == pytest.approx(0.05, rel=0.15)
    assert result.predicted_psnr_db(1) == pytest.approx(psnr(result.picture, camera), abs=1)

    error = result.picture - camera
    # A smooth sky has so few independent errors that one draw's coverage varies by 3 in 100.
    each = [coverage_by_width(own.picture - camera, own.std, own.std) for own in results]
    quartiles = np.mean(each, axis=0)
    assert 0.85 < quartiles.mean() < 0.95
    assert quartiles.min() > 0.8 and quartiles.max() < 0.97
    flat = coverage_by_width(error, np.sqrt(np.mean(result.std**2)), result.std)
    assert flat.min() < 0.8 and flat.max() > 0.97


SHAPE = (128, 128)
STRUCTURED = {
    "open blur": lambda rng: Blur(gaussian_filter(np.pad([[1.0]], 5), 1.4), SHAPE, "open"),
    "coarse patterns": lambda rng: Hadamard(SHAPE, 4096, "zigzag"),
    "k-space": lambda rng: Fourier(variable_density(SHAPE, 3000, 0), real=True),
    "mask": lambda rng: Mask(rng.random(SHAPE) < 0.5),
    "blocks": lambda rng: Block(Gaussian((32, 32), 300).matrix, SHAPE),
}


MISSED = {"open blur": "covers 84.9% of the pixels"}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.xfail(reason=MISSED[name])] if name in MISSED else [])
        for name in STRUCTURED
    ],
)
def test_bars_include_what_the_operator_never_saw(name, camera, psnr, rng):
    operator = STRUCTURED[name](rng)
    parts = operator(camera).view(float)
    readings = (parts + rng.normal(0, 0.02, len(parts))).view(operator.dtype)
    result = recover(readings, operator, std=True)
    assert not result.diagnostics["std_calibrated"] and "as a guide" in result.warnings[0]
    assert 0.85 < np.mean(np.abs(result.picture - camera) < 1.645 * result.std) < 0.95
    assert result.predicted_psnr_db(1) == pytest.approx(psnr(result.picture, camera), abs=1.5)


def test_a_full_set_of_patterns_predicts_the_error_of_its_noise(psnr, rng):
    scene, operator = rng.random((32, 32)), Hadamard((32, 32), 1024, "natural")
    result = recover(operator(scene) + rng.normal(0, 0.002, 1024), operator, noise_std=0.002)
    assert result.predicted_psnr_db(1) == pytest.approx(psnr(result.picture, scene), abs=1.5)


def test_rough_bars_say_so(portrait):
    operator = Blur(np.ones((3, 3)) / 9, portrait.shape)
    result = recover(operator.forward(portrait / 255), operator, method="amp/tree", std=True)
    assert result.diagnostics["std_calibrated"] is False
    assert "not calibrated" in result.warnings[0]
    assert (result.std > 0).all()
