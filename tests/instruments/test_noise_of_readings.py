"""--noise-map and --gain follow the readings, whatever picks, pairs or reorders those."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import hadamard

from shm_cli import ShmError
from shm_cli.core.method import Method
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup
from shm_cli.workflows.settings import Settings


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("kernel.npy", np.ones((3, 3)))
    np.save("seen.npy", np.indices((8, 8)).sum(axis=0) % 3)
    np.save("block.npy", np.eye(5, 16))


def load(options, **noise):
    settings = Settings(Method(), Setup.of(options), False, **noise)
    return Instrument(settings.setup).read("y.npy", settings.loader())


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((64,), {"ordering": "natural", "coarsest": 20}),
        ((8, 8), {"ordering": "sequency"}),
        ((3, 64), {"ordering": "natural", "shape": (8, 8), "ratio": 0.5}),
        ((5, 4), {"matrix": "block.npy", "block": 4}),
        ((8, 8), {"mask": "seen.npy"}),
        ((2, 8, 8, 3), {"psf": "kernel.npy"}),
        ((2, 8, 8), {"operator": "fourier", "mask": "seen.npy"}),
    ],
)
def test_each_reading_keeps_its_level(shape, options, rng):
    values = 1 + rng.random(shape)
    np.save("y.npy", values + 0j if "operator" in options else values)
    np.save("levels.npy", values / 10)
    taken = load(options, noise_map="levels.npy")
    np.testing.assert_allclose(taken.noise_map, taken.readings.real / 10)


def test_a_pairs_noise_is_that_of_both_its_counts():
    np.save("y.npy", np.tile([110.0, 20.0, 60.0, 50.0], 8))
    taken = load({"ordering": "natural", "pairs": True}, gain=2.0, offset=10.0, read_noise=3.0)
    np.testing.assert_allclose(taken.noise_map[:2] ** 2, [2 * 110 + 18, 2 * 90 + 18])


def test_a_map_of_another_size_is_refused():
    np.save("y.npy", np.arange(64.0))
    np.save("levels.npy", np.ones(60))
    with pytest.raises(ShmError, match=r"--noise-map levels\.npy is 60, but y\.npy is 64"):
        load({"ordering": "natural"}, noise_map="levels.npy")


def test_the_command_finds_the_map_beside_the_readings(shm, portrait, rng):
    scene = portrait[::4, ::4] / 255
    levels = np.where(np.arange(256) % 5 == 4, 20, 0.02)
    readings = hadamard(256) @ scene.ravel() + levels * rng.standard_normal(256)
    np.savez("run.npz", y=readings, err=levels)
    np.save("truth.npy", scene)
    options = "--ordering natural --reference truth.npy --report r.json --nonnegative"
    scores = []
    for given in ("run.npz:y", "run.npz --noise-map run.npz:err"):
        assert shm(*f"cs-recover --measurements {given} {options}".split()).status == 0
        scores.append(json.loads(Path("r.json").read_text())["results"][0]["psnr_db"])
    assert scores[1] > scores[0] + 3


def test_the_noise_model_reaches_a_masks_pixels(shm, portrait, rng):
    np.save("y.npy", rng.poisson(portrait[::2, ::2] / 8))
    np.save("most.npy", rng.random((32, 32)) < 0.9)
    for model in ("auto", "white"):
        options = f"--measurements y.npy --mask most.npy --noise-model {model} --effort fast"
        assert shm("cs-recover", *options.split(), "--report", "r.json").status == 0
        (row,) = json.loads(Path("r.json").read_text())["results"]
        assert row["diagnostics"]["noise"]["model"] == model
    assert shm("cs-recover", *options.split(), "--gain", 1).status == 2
