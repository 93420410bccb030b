"""The default engine's time and memory, each as a ratio to a peer in the same run.

python benchmarks/speed.py PICTURE [--only rival bars large]

PICTURE is grey and 128×128. Nothing else should be running.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from peers import bm3d, bm3d_amp, psnr

from shm_cli.operators.gaussian import Gaussian


def command(work, *options):
    """The seconds and peak bytes of a whole command, which writes `out.npy`."""
    # A child's peak starts from its parent's, so a small process stands between.
    relay = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3);"
    relay += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)"
    shm = [Path(sys.executable).with_name("shm"), *map(str, options), "-o", "out.npy", "--quiet"]
    start = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-S", "-c", relay, *shm], cwd=work)
    return time.perf_counter() - start, int(peak)


def typical_seconds(work, *options):
    return statistics.median(command(work, *options)[0] for _ in range(5))


def from_files(truth, work):
    operator = Gaussian(truth.shape, round(0.4 * truth.size))
    readings = operator.forward(truth)
    np.save(work / "H.npy", operator.matrix)
    np.save(work / "y.npy", readings)
    os.sync()
    options = ("cs-recover", "--measurements", "y.npy", "--matrix", "H.npy", "--shape", "128x128")
    return operator, readings, options


def rival(truth, work):
    operator, readings, options = from_files(truth, work)
    bm3d(truth, 0.1)  # Its import and first call are not part of its loop.
    start = time.perf_counter()
    picture = bm3d_amp(operator.matrix, readings, truth.shape)
    loop = time.perf_counter() - start
    print(f"BM3D-AMP's loop: {loop:.1f} s, {psnr(picture, truth):.2f} dB")
    for extra in ((), ("--effort", "fast")):
        seconds = typical_seconds(work, *options, *extra)
        quality = psnr(np.load(work / "out.npy"), truth)
        print(f"shm {extra}: {seconds:.2f} s, {loop / seconds:.1f}× as fast, {quality:.2f} dB")


def bars(truth, work):
    np.save(work / "noisy.npy", truth + np.random.default_rng(0).normal(0, 0.1, truth.shape))
    for options in (from_files(truth, work)[2], ("denoise", "noisy.npy")):
        plain = typical_seconds(work, *options)
        with_bars = typical_seconds(work, *options, "--save-std", "std.npy")
        print(f"{options[0]} --save-std: {with_bars / plain:.2f}× the time")


def large(truth, work):
    # The same scene throughout, so that the two sizes are equally hard.
    mirrored = np.pad(truth, ((0, 1920), (0, 1920)), mode="symmetric")
    tasks = (
        ("cs-recover", "--operator", "hadamard", "--ratio", 0.25),
        ("denoise", "--add-noise", 0.1),
    )
    for name, *options in tasks:
        seconds = []
        for side in (512, 2048):
            np.save(work / "clean.npy", mirrored[:side, :side])
            took, peak = command(work, name, "clean.npy", *options)
            quality = psnr(np.load(work / "out.npy"), mirrored[:side, :side])
            print(
                f"{name} {side}²: {took:.1f} s, {peak / 1e9:.2f} GB, {quality:.2f} dB", flush=True
            )
            seconds.append(took)
        print(f"{name}: 16× the pixels take {seconds[1] / seconds[0]:.1f}× the time")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rival, bars, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only:
            parts[name](iio.imread(options.picture) / 255, Path(folder))
