"""Fixtures for the tests of every layer."""

import os
from pathlib import Path
from typing import NamedTuple

import imageio.v3 as iio
import numpy as np
import pytest

SAMPLES = Path(__file__).parents[1] / "sample_images"


def pytest_xdist_setupnodes():
    """Each worker has a core to itself. Tests of threads ask for more."""
    os.environ["OMP_NUM_THREADS"] = "1"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def shm(tmp_path, monkeypatch, capfd):
    """Run the command in this process, with `tmp_path` as the working directory."""
    from shm_cli.cli.main import run

    monkeypatch.chdir(tmp_path)
    # A batch then stays in this process unless a test asks for --jobs.
    monkeypatch.setenv("OMP_NUM_THREADS", "1")

    def call(*arguments):
        capfd.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capfd.readouterr())

    return call


@pytest.fixture(scope="session")
def samples():
    return SAMPLES


@pytest.fixture
def portrait():
    return iio.imread(SAMPLES / "portrait.png")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def camera():
    """The one sample that no weights were trained on, in [0, 1]."""
    return iio.imread(SAMPLES / "camera.png") / 255


@pytest.fixture(scope="session")
def psnr():
    """For pictures in [0, 1]."""
    return lambda picture, truth: -10 * np.log10(np.mean((picture.clip(0, 1) - truth) ** 2))
