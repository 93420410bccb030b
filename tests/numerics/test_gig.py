import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

from shm_cli.numerics.bessel import bessel_ratio
from shm_cli.numerics.gig import Gig


def test_bessel_ratios_agree_with_scipy():
    rng = np.random.default_rng(0)
    order, argument = rng.uniform(-20, 20, 3000), 10 ** rng.uniform(-4, 4, 3000)
    order[::2] /= 10
    expected = special.kve(order + 1, argument) / special.kve(order, argument)
    np.testing.assert_allclose(bessel_ratio(order, argument), expected, rtol=1e-5)


@pytest.mark.parametrize("order", [-700.5, -2.0, -1.0, -0.999, -0.5, 0.0, 1e-9, 3.0, 900.25])
@pytest.mark.parametrize("argument", [1e-100, 1e-30, 1e-3, 1e8])
def test_bessel_ratios_agree_with_mpmath_where_scipy_overflows(order, argument):
    expected = mpmath.besselk(order + 1, argument) / mpmath.besselk(order, argument)
    assert bessel_ratio(order, argument) == pytest.approx(float(expected), rel=1e-5, abs=0)


@pytest.mark.parametrize("gig", [Gig(-0.5, 1.0, 2.0), Gig(3.0, 0.2, 5.0), Gig(-6.0, 4.0, 0.1)])
def test_summaries_and_draws_agree_with_scipy(gig):
    law = stats.geninvgauss(gig.p, np.sqrt(gig.a * gig.b), scale=np.sqrt(gig.b / gig.a))
    assert gig.mean() == pytest.approx(law.mean(), rel=1e-5)
    assert 1 / gig.harmonic_mean() == pytest.approx(law.expect(lambda x: 1 / x), rel=1e-5)
    assert law.pdf(gig.mode() * np.array([0.999, 1, 1.001])).argmax() == 1
    rng = np.random.default_rng(0)
    assert stats.ks_2samp(gig.draw(rng, 20000), law.rvs(20000, random_state=rng)).pvalue > 1e-3


@pytest.mark.parametrize(
    "gig",
    [
        Gig(-1.0, 1e-4, 1e-60),
        Gig(0.0, 2.0, 1e-60),
        Gig(0.01, 2.0, 1e-40),
        Gig(-5e5, 1e-3, 7.0),
        Gig(4e3, 2.0, 1e-30),
        Gig(0.5, 1e6, 1e8),
    ],
)
def test_draws_follow_the_density_at_extreme_parameters(gig):
    logs = np.log(gig.draw(np.random.default_rng(0), 20000))
    margin = np.ptp(logs) / 2
    grid = np.linspace(logs.min() - margin, logs.max() + margin, 20001)
    log_density = gig.p * grid - (gig.a * np.exp(grid) + gig.b * np.exp(-grid)) / 2
    cdf = integrate.cumulative_trapezoid(np.exp(log_density - log_density.max()), initial=0)
    assert stats.kstest(logs, lambda z: np.interp(z, grid, cdf / cdf[-1])).pvalue > 1e-3


def test_the_mode_does_not_cancel():
    assert Gig(-1.0, 2.0, 1e-40).mode() == pytest.approx(2.5e-41, abs=0)


def test_nan_comes_back_as_nan_instead_of_hanging():
    assert np.isnan(Gig(1.0, 1.0, np.nan).draw(np.random.default_rng(0)))
    assert np.isnan(Gig(1.0, 1.0, np.nan).mean())
