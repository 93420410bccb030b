import numpy as np
import pytest

from shm_cli import denoise, recover
from shm_cli.operators.blur import Blur
from shm_cli.operators.scrambled import ScrambledHadamard


def coverage_by_width(error, std, widths):
    inside = (np.abs(error) < 1.645 * std).ravel()
    return np.array([inside[part].mean() for part in np.array_split(widths.argsort(None), 4)])


@pytest.mark.parametrize("task", ["recover", "denoise"])
def test_bars_cover_as_they_claim_and_change_no_pixel(task, camera, psnr, rng):
    if task == "denoise":
        noisy = camera + rng.normal(0, 0.05, camera.shape)
        plain, result = denoise(noisy), denoise(noisy, std=True)
    else:
        operator = ScrambledHadamard(camera.shape, 5000, gain=5000**-0.5)
        readings = operator.forward(camera) + rng.normal(0, 0.05, 5000)
        plain, result = recover(readings, operator), recover(readings, operator, std=True)
    np.testing.assert_array_equal(result.picture, plain.picture)
    assert plain.std is None
    assert result.noise_std == pytest.approx(0.05, rel=0.15)
    assert result.predicted_psnr_db(1) == pytest.approx(psnr(result.picture, camera), abs=1)

    error = result.picture - camera
    quartiles = coverage_by_width(error, result.std, result.std)
    assert 0.85 < quartiles.mean() < 0.95
    assert quartiles.min() > 0.8 and quartiles.max() < 0.97
    flat = coverage_by_width(error, np.sqrt(np.mean(result.std**2)), result.std)
    assert flat.min() < 0.8 and flat.max() > 0.97


def test_rough_bars_say_so(portrait):
    operator = Blur(np.ones((3, 3)) / 9, portrait.shape)
    result = recover(operator.forward(portrait / 255), operator, std=True)
    assert result.diagnostics["std_calibrated"] is False
    assert "not calibrated" in result.warnings[0]
    assert (result.std > 0).all()
