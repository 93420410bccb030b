"""From an instrument's files to a picture, through the command."""

import numpy as np
import pytest
from scipy.io import savemat
from scipy.linalg import hadamard

from shm_cli.evaluation.metrics import fit_gain, score
from shm_cli.operators.orderings import pattern_order


@pytest.fixture
def scene(portrait):
    return portrait.reshape(32, 2, 32, 2).mean(axis=(1, 3)) / 255


@pytest.fixture
def psnr_of(shm, tmp_path, scene):
    def psnr_of(variables, *options):
        savemat(tmp_path / "run.mat", variables)
        run = shm("cs-recover", "--measurements", "run.mat", *options, "-o", "scene.npy")
        assert run.status == 0, run.err
        return score(fit_gain(np.load(tmp_path / "scene.npy"), scene), scene)["psnr_db"]

    return psnr_of


def test_patterns_as_they_are_played_recover_as_well_as_signed_ones(psnr_of, scene, rng):
    patterns = rng.integers(2, size=(500, 32, 32), dtype=np.uint8)
    lit = np.tensordot(patterns, scene)
    unlit = scene.sum() - lit
    signed = psnr_of({"y": lit - unlit, "A": 2.0 * patterns - 1}, "--matrix", "run.mat")
    assert signed > 25
    volts = {"y": 3e-4 * lit + 0.2, "A": 255 * patterns.transpose(1, 2, 0)}
    assert psnr_of(volts, "--matrix", "run.mat") == pytest.approx(signed, abs=0.7)
    pairs = {
        "y": np.column_stack([lit, unlit]) + 50,
        "A": patterns.transpose(0, 2, 1).reshape(500, -1),
    }
    options = ("--matrix", "run.mat", "--pairs", "--order", "F")
    assert psnr_of(pairs, *options) == pytest.approx(signed, abs=0.7)


def test_hadamard_patterns_of_0_and_1_recover_as_well_as_signed_ones(psnr_of, scene):
    readings = hadamard(1024) @ scene.ravel()
    options = ("--ordering", "natural", "--coarsest", "512")
    signed = psnr_of({"y": readings}, *options)
    kept = pattern_order("zigzag", (32, 32))[:512]
    pseudo_inverse = (readings[kept] @ hadamard(1024)[kept] / 1024).reshape(32, 32)
    assert signed > score(pseudo_inverse, scene)["psnr_db"] + 1
    assert psnr_of({"y": (readings + scene.sum()) / 2}, *options) == pytest.approx(signed, abs=0.7)
