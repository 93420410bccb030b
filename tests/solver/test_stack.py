import numpy as np
import pytest
from scipy.ndimage import fourier_shift, gaussian_filter

from shm_cli.numerics.registration import find_shift, shifted
from shm_cli.solver.denoising.stack import WINDOW, windows


@pytest.mark.parametrize("count", [1, 2, WINDOW, WINDOW + 1, 20])
def test_each_frame_comes_with_its_nearest_and_few_are_read_ahead(count):
    read = []
    for number, (own, others) in enumerate(windows(read.append(k) or k for k in range(count))):
        nearest = sorted(range(count), key=lambda k: abs(k - number))[1:WINDOW]
        assert (own, others) == (number, sorted(nearest))
        assert len(read) <= number + WINDOW
    assert number == count - 1


@pytest.mark.parametrize("shift", [(0, 0), (3, -7), (-0.4, 2.25)])
def test_a_shift_is_found_and_undone(shift, camera, rng):
    scene = gaussian_filter(camera, 0.7)
    moved = np.fft.ifft2(fourier_shift(np.fft.fft2(scene), np.negative(shift))).real
    noisy = (each + rng.normal(0, 0.05, scene.shape) for each in (scene, moved))
    np.testing.assert_allclose(find_shift(*noisy), shift, atol=0.13)
    assert np.abs(shifted(moved, np.array(shift)) - scene)[16:-16, 16:-16].max() < 0.02
