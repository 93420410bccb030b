import numpy as np
import pytest
from scipy import stats

from shm_cli.numerics.stable import LogStable


def test_index_one_half_is_levys_distribution():
    z = np.linspace(-2.5, 40, 200)
    exact = stats.levy.logpdf(np.exp(2 * z), scale=0.5) + np.log(2) + 2 * z
    np.testing.assert_allclose(LogStable(0.5).log_density(z), exact, atol=1e-5)


@pytest.mark.parametrize("index", [0.15, 0.7, 0.95])
def test_the_density_has_the_laplace_transform_and_the_draws_have_the_density(index, rng):
    law, z = LogStable(index), np.linspace(-8, 20, 14001)
    density = np.exp(law.log_density(z))
    for s in (0, 0.3, 2):
        transform = np.trapezoid(density * np.exp(-s * np.exp(z / index)), z)
        assert transform == pytest.approx(np.exp(-(s**index)), abs=1e-5)
    assert stats.kstest(law.draw(1000, rng), law.cdf).pvalue > 0.01
