"""Do the error bars, the predicted PSNR, the noise level and the operator check tell the truth?

python benchmarks/error_bars.py PHOTOGRAPHS [--only gaussian hadamard ... check]
"""

import argparse
from itertools import cycle, product

import numpy as np
from peers import pictures, psnr
from scipy.ndimage import gaussian_filter

from shm_cli import Method, recover
from shm_cli.instruments.kspace import variable_density
from shm_cli.operators.block import Block
from shm_cli.operators.blur import Blur
from shm_cli.operators.dense import Dense
from shm_cli.operators.fourier import Fourier
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.hadamard import OrderedHadamard
from shm_cli.operators.identity import Identity
from shm_cli.operators.mask import Mask
from shm_cli.operators.orderings import pattern_order
from shm_cli.operators.scrambled import ScrambledHadamard

SHAPE, PIXELS = (128, 128), 128**2
RATIOS, NOISES = (0.1, 0.3, 0.5), (0, 0.03, 0.1, 0.3)


def coarse(ordering, shape, count):
    return OrderedHadamard(shape, pattern_order(ordering, shape)[:count], count**-0.5)


# Each maps a ratio to an operator. The compressive ones have columns of unit norm.
OPERATORS = {
    "gaussian": lambda ratio: Gaussian(SHAPE, int(ratio * PIXELS)),
    "hadamard": lambda ratio: ScrambledHadamard(SHAPE, m := int(ratio * PIXELS), gain=m**-0.5),
    "block": lambda ratio: Block(Gaussian((32, 32), int(ratio * 1024)).matrix, SHAPE),
    "zigzag": lambda ratio: coarse("zigzag", SHAPE, int(ratio * PIXELS)),
    "mask": lambda ratio: Mask(np.random.default_rng(0).random(SHAPE) < ratio + 0.2),
    "blur": lambda ratio: Blur(gaussian_filter(np.pad([[1.0]], 8), 2.2 - 2 * ratio), SHAPE),
    "k-space": lambda ratio: Fourier(variable_density(SHAPE, int(ratio * PIXELS), 0), real=True),
    "denoise": lambda ratio: Identity(SHAPE),
}


def by_quartile(error, std, widths):
    inside = (np.abs(error) <= 1.645 * std).ravel()
    return np.array([inside[part].mean() for part in np.array_split(widths.argsort(None), 4)])


def calibration(name, truths, repeats):
    """Every ratio with every noise level, the pictures taking turns."""
    rng, turns, rows = np.random.default_rng(0), cycle(truths), []
    for ratio in RATIOS:
        operator = OPERATORS[name](ratio)
        for _, noise in product(range(repeats), NOISES):
            if operator.local:  # Pixels need some noise, and do not average it as sums do.
                noise = noise / 2 + 0.01
            truth = next(turns)
            if is_complex := operator.dtype.kind == "c":  # Its rows, not its columns, have norm 1.
                noise = noise / 3
            readings = operator.forward(truth) + rng.normal(0, noise, operator.count)
            if is_complex:
                readings += 1j * rng.normal(0, noise, operator.count)
            result = recover(readings, operator, std=True)
            error = result.picture - truth
            ours = by_quartile(error, result.std, result.std)
            flat = by_quartile(error, np.sqrt(np.mean(result.std**2)), result.std)
            miss = result.predicted_psnr_db(1) - psnr(result.picture, truth)
            off = abs(result.noise_std / noise - 1) if noise >= 0.099 else np.nan
            rows.append((ours.mean(), within(ours), within(flat), abs(miss), off))
        turns = cycle([next(turns) for _ in range(len(truths) + 1)][1:])
    covered, ours, flat, miss, off = np.array(rows).T
    runs, good = len(rows), np.sum((covered >= 0.85) & (covered <= 0.95))
    print(
        f"| {name} | {covered.mean():.1%} ({covered.min():.0%}–{covered.max():.0%}) "
        f"| {good}/{runs} | {ours.sum():.0f}/{runs} | {flat.sum():.0f}/{runs} "
        f"| {miss.mean():.2f} dB | {np.nanmean(off):.1%} ({np.nanmax(off):.0%}) |",
        flush=True,
    )


def within(quartiles):
    return bool(np.all((quartiles >= 0.8) & (quartiles <= 0.97)))


def check(truths):
    """Twenty set-ups described rightly, and the same twenty wrongly, at 48×64."""
    rng, shape, flagged = np.random.default_rng(0), (48, 64), np.zeros(2, dtype=int)
    mistakes = ("matrix", "shuffled", "order", "shape", "ordering")
    for number, (mistake, truth) in enumerate(zip(mistakes * 4, cycle(truths))):
        count, noise = (460, 920, 1500)[number % 3], (0, 0.05, 0.1, 0.3)[number // 5]
        half = truth.reshape(64, 2, 64, 2).mean(axis=(1, 3))
        right = (
            coarse("zigzag", half.shape, count) if mistake == "ordering" else Gaussian(shape, count)
        )
        readings = right.forward(half[: right.picture_shape[0]]) + rng.normal(0, noise, count)
        if mistake == "ordering":
            wrong = readings, coarse("sequency", half.shape, count)
        else:
            wrong = {
                "matrix": (readings, Gaussian(shape, count, seed=1)),
                "shuffled": (rng.permutation(readings), right),
                "order": (readings, right.matrix.reshape(count, 64, 48).mT),
                "shape": (readings, Dense(right.matrix, shape[::-1])),
            }[mistake]
        for which, setup in enumerate(((readings, right), wrong)):
            result = recover(*setup, method=Method(effort="fast"))
            flagged[which] += not result.diagnostics["operator_check"]["passed"]
    print(f"flagged: {flagged[0]} of 20 right set-ups, {flagged[1]} of 20 wrong ones")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photographs")
    parser.add_argument("--only", nargs="+", default=[*OPERATORS, "check"])
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    photographs = list(pictures(options.photographs).values())
    print("| operator | covered | 85–95% | quartiles | flat map | PSNR miss | noise miss |")
    for name in options.only:
        check(photographs) if name == "check" else calibration(name, photographs, options.repeats)
