"""k-space from the real BART, and our result judged by it."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(not shutil.which("bart"), reason="needs BART's command, bart")


def bart(words):
    return subprocess.run(
        ["bart", *words.split()], check=True, capture_output=True, text=True
    ).stdout


@pytest.mark.parametrize(("side", "phase_and_noise"), [(63, False), (64, True)])
def test_bart_finds_our_picture_closer_than_its_own(side, phase_and_noise, shm):
    down, across = np.indices((side, side)) / side
    phase = np.exp(1j * phase_and_noise * (2 * down - 4 * (across - 0.4) ** 2))
    Path("phase.hdr").write_text(f"# Dimensions\n{side} {side}\n")
    Path("phase.cfl").write_bytes(phase.astype("<c8").tobytes("F"))
    for words in (
        f"phantom -x {side} phantom",
        "fmac phantom phase flat",
        f"reshape 7 1 {side} {side} flat truth",
        "fft -u 6 truth full",
        f"noise -s 1 -n {4e-4 if phase_and_noise else 1e-12} full noisy",
        f"poisson -Y {side} -Z {side} -y 1.3 -z 1.3 -C 12 mask",
        "fmac noisy mask kspace",
        f"ones 3 1 {side} {side} coil",
    ):
        bart(words)
    run = shm(
        "cs-recover", "--measurements", "kspace.cfl", "--operator", "fourier", "-o", "ours.cfl"
    )
    assert run.status == 0 and "warning" not in run.err, run.err

    def error_of_pics(penalty):
        bart(f"pics -S -i 100 -R {penalty} kspace coil pics")
        return float(bart("nrmse truth pics"))

    theirs = min(error_of_pics(f"{kind}:6:0:{weight}") for kind in "WT" for weight in (0.003, 0.02))
    assert float(bart("nrmse truth ours")) < theirs
