"""The default engine's time and memory, each as a ratio to a peer in the same run.

python benchmarks/speed.py PICTURE LARGE [--only NAME...]

PICTURE is grey and 128×128. LARGE is a folder of colour photographs, such as
`python -m training.held_out --side 512 --colour` writes: they are laid side by side.
Nothing else should be running.
"""

import argparse
import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import tifffile
from peers import bm3d, bm3d_amp, ffdnet_seconds, psnr

from shm_cli.operators.gaussian import Gaussian


def command(work, *options, output="out.npy"):
    """The seconds and peak bytes of a whole command."""
    # A child's peak starts from its parent's, so a small process stands between.
    relay = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3);"
    relay += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)"
    shm = [Path(sys.executable).with_name("shm"), *map(str, options), "-o", output, "--quiet"]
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


def mosaic(rows, columns):
    """An 8-bit colour picture of any size, from the photographs."""
    parts = [iio.imread(path) for path in sorted(OPTIONS.large.iterdir())]
    side, cycle = len(parts[0]), itertools.cycle(parts)
    lines = [
        np.hstack([next(cycle) for _ in range(0, columns, side)]) for _ in range(0, rows, side)
    ]
    return np.vstack(lines)[:rows, :columns]


def grey(side):
    return mosaic(side, side) @ [0.299, 0.587, 0.114] / 255


def in_passes(title, truth, work, *options):
    one = ffdnet_seconds(truth.shape)
    print(f"{title}; a pass takes {one:.2f} s")
    for effort in ("fast", "full", "best")[: OPTIONS.efforts]:
        seconds, peak = command(work, *options, "--effort", effort)
        quality = psnr(np.load(work / "out.npy"), truth)
        print(
            f"  {effort}: {seconds / one:.2f} passes, {peak / 1e9:.2f} GB, {quality:.2f} dB",
            flush=True,
        )


def denoising(_, work):
    truth = grey(2048)
    np.save(work / "noisy.npy", truth + np.random.default_rng(0).normal(0, 25 / 255, truth.shape))
    in_passes("denoise, 2048×2048", truth, work, "denoise", "noisy.npy")


def hadamard(_, work):
    np.save(work / "clean.npy", truth := grey(1024))
    options = ("cs-recover", "clean.npy", "--operator", "hadamard", "--ratio", 0.25)
    in_passes("Hadamard at ratio 0.25, 1024×1024", truth, work, *options)


def with_noise(picture):
    noise = np.random.default_rng(0).standard_normal(picture.shape, np.float32)
    return (picture + 15 * noise).clip(0, 255).round().astype(np.uint8)


def colour(_, work):
    noisy = with_noise(mosaic(4000, 6000))
    tifffile.imwrite(work / "colour.tif", noisy)
    tifffile.imwrite(work / "grey.tif", noisy[..., 1])
    (one, _), (three, peak) = (
        command(work, "denoise", f"{n}.tif", output="out.tif") for n in ("grey", "colour")
    )
    print(f"24 megapixels: {three:.0f} s, {three / one:.2f}× a grey one's, {peak / 1e9:.2f} GB")


def stack(_, work):
    scene, runs = mosaic(612, 512)[..., 1], []
    for count in (10, 100):
        frames = np.array([scene[k : k + 512] for k in range(count)])
        tifffile.imwrite(work / "stack.tif", with_noise(frames))
        runs.append(command(work, "denoise", "stack.tif", output="out.tif"))
    seconds, memory = np.divide(runs[1], runs[0])
    print(
        f"100 frames: {runs[1][0]:.0f} s; {seconds:.1f}× the time of 10, {memory:.2f}× the memory"
    )


def peak(*_):
    matrix = np.ones((4096, 4096), np.float32)
    seconds = min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=3))
    print(f"The peak, in a float32 matrix product: {2 * 4096**3 / seconds / 1e9:.0f} GFLOP/s")


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (peak, rival, bars, denoising, hadamard, colour, stack)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture")
    parser.add_argument("large", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--efforts", type=int, default=3, help="how many to run, from fast on")
    OPTIONS = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in OPTIONS.only:
            parts[name](iio.imread(OPTIONS.picture) / 255, Path(folder))
