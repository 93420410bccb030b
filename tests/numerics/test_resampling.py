import numpy as np
import pytest

from shm_cli.numerics.resampling import doubled, halved


@pytest.mark.parametrize("shape", [(64, 96), (101, 77)])
def test_a_slow_wave_is_sampled_between_each_pair_of_pixels_and_comes_back(shape):
    def wave(down, across):
        return np.sin(0.5 * down + 0.3 * across)

    fine, inside = wave(*np.indices(shape)), np.s_[12:-12, 12:-12]
    small = halved(fine)
    assert small.shape == ((shape[0] + 1) // 2, (shape[1] + 1) // 2)
    expected = wave(*(2 * np.indices(small.shape) + 0.5))
    np.testing.assert_allclose(small[inside], expected[inside], atol=0.03)
    back = doubled(expected)[: shape[0], : shape[1]]
    np.testing.assert_allclose(back[inside], fine[inside], atol=0.03)


def test_white_noise_stays_white_with_a_quarter_of_its_variance(rng):
    small = halved(rng.standard_normal((400, 400)))
    assert small.var() == pytest.approx(0.25, rel=0.1)
    assert abs(np.mean(small[1:] * small[:-1])) < 0.1 * small.var()
