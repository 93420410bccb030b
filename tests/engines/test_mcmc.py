"""Chains, their diagnostics and their checkpoints."""

import sys

import numpy as np
import pytest

from shm_cli import Method, denoise
from shm_cli.bases.wavelet import Wavelet
from shm_cli.core.errors import UsageError
from shm_cli.engines.mcmc.mixing import judge_mixing

TWO_CHAINS = Method("mcmc", iterations=30, burn_in=10, chains=2)


class Store:
    """A checkpoint that is due after every seventh sweep."""

    def __init__(self):
        self.saved, self.asked = {}, 0

    def load(self, name):
        return self.saved.get(name)

    def due(self):
        self.asked += 1
        return self.asked % 7 == 0

    def save(self, name, arrays):
        assert not any(array.dtype.hasobject for array in arrays.values())
        self.saved[name] = arrays


@pytest.fixture
def noisy(camera, rng):
    return rng.normal(camera[20:44, 50:74], 0.05)


def assert_same(first, second):
    for field in ("picture", "std", "spikes", "history"):
        assert np.array_equal(getattr(first, field), getattr(second, field))
    assert first.diagnostics == second.diagnostics
    assert all(np.array_equal(first.trace[name], second.trace[name]) for name in first.trace)


@pytest.mark.parametrize(("last", "noise_std"), [(9, 0.05), (25, None)])
def test_an_interrupted_run_resumes_to_the_same_result(noisy, last, noise_std):
    def stop(done, _):
        if done == last:
            raise KeyboardInterrupt

    store, sweeps = Store(), []
    options = {"method": TWO_CHAINS, "std": True, "noise_std": noise_std}
    with pytest.raises(KeyboardInterrupt):
        denoise(noisy, checkpoint=store, progress=stop, **options)
    resumed = denoise(noisy, checkpoint=store, progress=lambda n, _: sweeps.append(n), **options)
    assert sweeps[0] == last // 7 * 7 + 1
    assert_same(resumed, denoise(noisy, **options))


def test_a_checkpoint_serves_only_its_own_readings_seed_and_settings(noisy):
    store, method = Store(), Method("mcmc", iterations=7)
    denoise(noisy, method=method, checkpoint=store)
    denoise(noisy[::-1], method=method, checkpoint=store)
    denoise(noisy, method=method, checkpoint=store, seed=1)
    denoise(noisy, method=Method("mcmc", "flat", iterations=7), checkpoint=store)
    assert len(store.saved) == 4


def test_chains_differ_from_each_other_but_not_with_the_threads(noisy, monkeypatch):
    results = []
    for threads in ("1", "2"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(denoise(noisy, method=TWO_CHAINS, std=True))
    assert_same(*results)
    assert not np.array_equal(*results[0].trace["noise_std"])


def test_the_trace_holds_the_chosen_coefficients_in_the_datas_units(noisy):
    method = Method("mcmc", iterations=30, burn_in=10, chains=2, trace_coefficients=(130, 400))
    result = denoise(1000 * noisy, method=method)
    assert result.trace["coefficients"].shape == (2, 20, 2)
    # The picture, whose values are in the hundreds, has been through float32.
    expected = Wavelet(noisy.shape).analyse(result.picture)[[130, 400]]
    np.testing.assert_allclose(result.trace["coefficients"].mean(axis=(0, 1)), expected, atol=1e-4)
    assert result.trace["noise_std"].mean() == pytest.approx(result.noise_std, rel=0.02)
    assert 0.3 < result.diagnostics["acceptance_rate"] < 0.7  # With the leaves it is over 0.8.


def test_a_coefficient_that_does_not_exist_is_refused(noisy):
    with pytest.raises(UsageError, match="the last coefficient is 575"):
        denoise(noisy, method=Method("mcmc", trace_coefficients=(576,)))


def test_intervals_from_the_draws_cover_the_truth(camera, rng):
    truth = camera[16:64, 40:88]
    method = Method("mcmc", iterations=300)
    result = denoise(rng.normal(truth, 0.1), method=method, spikes=False, std=True)
    error = result.picture - truth
    assert 0.85 < np.mean(np.abs(error) < 1.645 * result.std) < 0.95
    assert result.predicted_mse == pytest.approx(np.mean(error**2), rel=0.25)


@pytest.mark.parametrize("chains", [1, 4])
def test_independent_draws_have_mixed_and_drifting_ones_have_not(chains, rng):
    draws = rng.normal(size=(chains, 501, 3))
    steady = judge_mixing({"coefficients": draws, "noise_std": np.ones((chains, 501))})
    assert steady.mixed
    assert not steady.warnings
    assert steady.figures["r_hat"] == pytest.approx(1, abs=0.03)
    assert steady.figures["effective_sample_size"] == pytest.approx(501 * chains, rel=0.3)
    draws[..., 1] += np.linspace(0, 4, 501)
    drifting = judge_mixing({"coefficients": draws})
    assert not drifting.mixed
    assert "have not mixed" in drifting.warnings[0]


def test_without_arviz_the_run_ends_well_and_names_the_extra(noisy, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz_stats.base", None)
    result = denoise(noisy, method=TWO_CHAINS)
    assert result.diagnostics["r_hat"] is None
    assert any("extra 'arviz'" in warning for warning in result.warnings)
