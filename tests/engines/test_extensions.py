"""Shifts, the learned basis and the stable prior, under the paper's engines."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from shm_cli import Method, denoise, recover
from shm_cli.operators import Blur, Hadamard, Mask

SHORT_CHAIN = Method("mcmc", iterations=60, burn_in=20)


@pytest.fixture
def small(camera):
    return camera.reshape(64, 2, 64, 2).mean(axis=(1, 3))


@pytest.fixture
def score(psnr):
    def of(truth, method, operator=None):
        operator = operator or Hadamard(truth.shape, truth.size // 4)
        return psnr(recover(operator(truth), operator, method=method).picture, truth)

    return of


@pytest.mark.parametrize("method", [Method("avb"), Method("em", basis="dct"), SHORT_CHAIN])
def test_shifts_gain_half_a_decibel(method, small, score):
    assert score(small, replace(method, shifts=4)) > score(small, method) + 0.5


@pytest.mark.parametrize(("setting", "gain"), [({"shifts": 3}, 0.3), ({"basis": "learned"}, -0.3)])
def test_masks_and_blurs_are_taken(setting, gain, camera, psnr, rng):
    """Their errors are not white, so a basis learns less under them, and may lose a little."""
    truth, plain = camera[10:85, 20:110], Method("avb", basis="dct")
    for operator in (Mask(rng.random(truth.shape) < 0.5), Blur(np.ones((3, 3)) / 9, truth.shape)):
        readings = rng.normal(operator(truth), 0.005)
        old, new = (
            recover(readings, operator, method=m) for m in (plain, replace(plain, **setting))
        )
        assert psnr(new.picture, truth) > psnr(old.picture, truth) + gain


@pytest.mark.parametrize("method", [Method("avb"), SHORT_CHAIN])
def test_the_standard_deviation_includes_the_spread_between_shifts(method, small, rng):
    noisy, options = rng.normal(small, 0.1), {"spikes": False, "std": True, "noise_std": 0.1}
    one, two = (denoise(noisy, method=replace(method, shifts=n), **options) for n in (1, 2))
    # The mean of two pictures lies as far from the first as their spread is.
    spread = np.mean((two.picture - one.picture) ** 2)
    assert np.mean(two.std**2) - np.mean(one.std**2) == pytest.approx(spread, rel=0.5)


def test_a_learned_basis_beats_the_dct_that_it_starts_from(camera, score):
    truth = camera[:96, 16:112]
    learned, fixed = (score(truth, Method("avb", basis=name)) for name in ("learned", "dct"))
    assert learned > fixed + 0.2


def test_the_figure_shows_the_learned_atoms(shm, samples):
    options = "--operator hadamard --engine mcmc --iterations 10 --basis learned --figure f.svg"
    assert shm("cs-recover", samples / "portrait.png", *options.split()).status == 0
    assert "Learned atoms" in Path("f.svg").read_text(encoding="utf-8")


def test_a_baseline_is_not_passed_off_as_having_learned(shm, samples):
    outcome = shm("compare", samples / "portrait.png", "--methods", "omp+basis=learned", "-o", "x")
    assert outcome.status == 2 and "cannot learn" in outcome.err


@pytest.mark.parametrize("method", [Method("avb"), SHORT_CHAIN])
def test_the_stable_prior_wins_on_stars(method, score, rng):
    stars = gaussian_filter((rng.random((64, 64)) < 0.005) * (0.3 + rng.pareto(1.5, (64, 64))), 0.8)
    stars /= stars.max()
    assert score(stars, replace(method, prior="stable")) > score(stars, method) + 1


@pytest.mark.parametrize("engine", ["avb", "mcmc"])
@pytest.mark.parametrize(("given", "raised"), [(0.0005, True), (0.05, False)])
def test_a_given_noise_level_is_used_or_reported(engine, given, raised, shm, samples):
    options = f"--engine {engine} --iterations 60 --add-noise {given} --noise-std {255 * given}"
    outcome = shm("cs-recover", samples / "portrait.png", *options.split(), "--report", "r.json")
    (row,) = json.loads(Path("r.json").read_text())["results"]
    assert row["diagnostics"]["noise_std_raised"] is raised
    assert (f"used the noise level {row['noise_std']:.3g}," in outcome.err) is raised
    assert row["noise_std"] > 2 * 255 * given if raised else row["noise_std"] == 255 * given
