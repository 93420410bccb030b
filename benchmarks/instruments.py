"""Instruments' files, each through one command: the forms of stored patterns, and real cameras.

python benchmarks/instruments.py DATA [PHOTOGRAPHS] [--only NAME...] [--pictures FOLDER]
"""

import argparse
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import peers
import pywt
import structured
from scipy.io import loadmat, savemat
from scipy.linalg import hadamard
from skimage.transform import downscale_local_mean, resize

from shm_cli import read
from shm_cli.cli.main import run
from shm_cli.evaluation.metrics import fit_gain, score


@dataclass(frozen=True)
class Bench:
    """The test files, the photographs, a folder to work in, and the most pictures to take."""

    data: Path
    photographs: list
    work: Path
    most: int

    def recover(self, readings, *options, output="result.npy"):
        """One command, on a file of readings or on an array."""
        if isinstance(readings, np.ndarray):
            np.save(self.work / "readings.npy", readings)
            readings = "readings.npy"
        words = ["cs-recover", "--quiet", "--measurements", readings, *options, "-o", output]
        with chdir(self.work), redirect_stdout(None):
            if run(list(map(str, words))):
                sys.exit(f"failed: {words}")
        return read(self.work / output)


def fitted_psnr(picture, truth):
    return score(fit_gain(picture, truth), truth)["psnr_db"]


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def sign_changes(rows):
    return np.count_nonzero(np.diff(rows), axis=-1)


def forms(bench):
    """The same 1,200 random patterns of 64×64, as five instruments would store them."""
    truth = downscale_local_mean(iio.imread(bench.data / "paper/cameraman128.png") / 255, 2)
    patterns = np.random.default_rng(0).integers(2, size=(1200, 64, 64), dtype=np.uint8)
    matrix = patterns.reshape(1200, -1)
    lit = matrix @ truth.ravel()
    unlit = truth.sum() - lit
    stored = {
        "±1": (lit - unlit, 2.0 * matrix - 1),
        "0/1": (lit, matrix),
        "H×W×M of 0/255, volts, dark offset": (3e-4 * lit + 0.2, 255 * patterns.transpose(1, 2, 0)),
        "column-major": (lit, patterns.swapaxes(1, 2).reshape(1200, -1), "--order", "F"),
        "pairs, dark offset": (np.column_stack([lit, unlit]).ravel() + 500, matrix, "--pairs"),
    }
    pictures = []
    for name, (readings, played, *options) in stored.items():
        savemat(bench.work / "run.mat", {"readings": readings, "patterns": played})
        pictures.append(bench.recover("run.mat", "--matrix", "run.mat", *options))
        print(f"{name}: {fitted_psnr(pictures[-1], truth):.2f} dB")
    return [truth, *pictures]


def car(bench):
    """The 512 coarsest of 1,024 patterns, against the inverse of all."""
    file = bench.data / "single_pixel/car.mat"
    readings, matrix = (loadmat(file)[name].squeeze() for name in ("data", "vecs"))
    inverse = (readings @ matrix / 1024).reshape(32, 32)
    square = matrix.reshape(1024, 32, 32)
    down, across = sign_changes(square[:, :, 0]), sign_changes(square[:, 0, :])
    kept = np.lexsort((down, down + across))[:512]
    coarsest = [file, "--ordering", "natural", "--coarsest", 512]
    pictures = {
        "all 1,024, --matrix": bench.recover(file, "--matrix", file),
        "512, pseudo-inverse": (readings[kept] @ matrix[kept] / 1024).reshape(32, 32),
        "512, amp": bench.recover(*coarsest),
        "512, avb": bench.recover(*coarsest, "--engine", "avb"),
    }
    for name, picture in pictures.items():
        print(f"{name}: correlation {correlation(picture, inverse):.4f} with the full inverse")
    return [inverse, *pictures.values()]


def letter(bench):
    """A noisy table of which a quarter was measured, against its plain inverse."""
    file = bench.data / "single_pixel/letter_n.txt"
    walsh = hadamard(64)[np.argsort(sign_changes(hadamard(64)))]
    inverse = walsh.T @ np.loadtxt(file) @ walsh / 64**2
    ours = bench.recover(file, "--ordering", "sequency")
    border = np.pad(np.zeros((48, 48), dtype=bool), 8, constant_values=True)
    for name, picture in (("plain inverse", inverse), ("amp", ours)):
        contrast = np.quantile(picture, 0.98) - picture[border].mean()
        print(f"{name}: letter / noise of the dark border = {contrast / picture[border].std():.1f}")
    return [inverse, ours]


def haar(bench):
    """The coarsest quarter of a real camera's Haar patterns, against the inverse of all."""
    table = loadmat(bench.data / "single_pixel/jaszczak_haar.mat")["W"][:64, :64].astype(float)
    _, bands = pywt.coeffs_to_array(pywt.wavedec2(table, "haar", level=3))
    for band in bands[1:]:  # The camera's wavelet has the other sign.
        table[band["ad"]] *= -1
        table[band["da"]] *= -1

    def inverse(values):
        return pywt.waverec2(pywt.array_to_coeffs(values, bands, "wavedec2"), "haar")

    units = np.pad(np.eye(1024).reshape(-1, 32, 32), [(0, 0), (0, 32), (0, 32)])
    patterns = np.array([inverse(each) for each in units])
    np.save(bench.work / "patterns.npy", patterns)
    readings, full = table[:32, :32].ravel(), inverse(table)
    pictures = {
        "plain inverse": np.tensordot(readings, patterns, 1),
        "amp": bench.recover(readings, "--matrix", "patterns.npy"),
    }
    for name, picture in pictures.items():
        print(f"{name}: {fitted_psnr(picture, full):.2f} dB")
    return [full, *pictures.values()]


def blocks(bench):
    """A block camera, against the pictures that it was shown. Seams raise the steps' ratio."""
    options = [
        "--matrix",
        bench.data / "block_matrices/phi_0_10_1089.mat",
        "--block",
        33,
        "--order",
        "F",
    ]
    pictures = []
    for name in ("cameraman", "house"):
        file = bench.data / f"block_imager/{name}.mat"
        picture = np.rot90(bench.recover(file, *options))
        truth = resize(iio.imread(bench.data / f"set11/{name}.tif") / 255, picture.shape)
        steps = sum(np.abs(np.diff(each)).mean(axis=0) for each in (picture, picture.T))
        seams = 2 * steps[32::33].sum() / (steps[31:-1:33].sum() + steps[33::33].sum())
        print(
            f"{name}: {fitted_psnr(picture, truth):.2f} dB; "
            f"steps at block edges / one pixel away = {seams:.2f}"
        )
        pictures += [truth, picture]
    return pictures


def side_by_side(pictures):
    """Each picture stretched from black to white, and enlarged to about 256 pixels."""
    row = np.hstack([(picture - picture.min()) / np.ptp(picture) for picture in pictures])
    zoom = max(1, 256 // len(row))
    return np.uint8(255 * np.kron(row, np.ones((zoom, zoom))))


def main():
    cases = {case.__name__: case for case in (forms, car, letter, haar, blocks, *structured.CASES)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("photographs", nargs="?", help="by default, those in DATA/paper")
    parser.add_argument("--most", type=int, default=12, help="pictures for each case")
    parser.add_argument("--only", nargs="+", choices=cases, default=cases)
    parser.add_argument("--pictures", type=Path, help="a folder for the results, side by side")
    arguments = parser.parse_args()
    data, most = arguments.data.resolve(), arguments.most
    photographs = list(peers.pictures(arguments.photographs or data / "paper").values())[:most]
    for name in arguments.only:
        print(f"\n{cases[name].__doc__}")
        with tempfile.TemporaryDirectory() as work:
            pictures = cases[name](Bench(data, photographs, Path(work), most))
        if arguments.pictures and pictures:
            arguments.pictures.mkdir(parents=True, exist_ok=True)
            iio.imwrite(arguments.pictures / f"{name}.png", side_by_side(pictures))


if __name__ == "__main__":
    main()
