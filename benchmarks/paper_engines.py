"""The quality of the paper's engines, from the readings alone and with the default settings.

python benchmarks/paper_engines.py DATA [table] [tree] [spikes] [families] [window]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from shm_cli import Method, denoise, recover
from shm_cli.operators.gaussian import Gaussian

TABLE_ONE = {
    0.4: {"mcmc": 26.83, "vb:100": 26.26, "avb": 26.50, "em": 26.08},
    0.5: {"mcmc": 28.51, "vb:100": 27.98, "avb": 28.50, "em": 27.72},
}
VARIED = ("barbara", "boats", "cameraman", "house", "lena256", "Monarch", "Parrots", "peppers256")


def read(path, side=None):
    image = Image.open(path).convert("L")
    return np.asarray(image.resize((side, side), Image.BICUBIC) if side else image) / 255


def varied(data, side):
    return [read(data / "set11" / f"{name}.tif", side) for name in VARIED]


def psnr(result, truth):
    return -10 * np.log10(np.mean((result.picture.clip(0, 1) - truth) ** 2))


def method_of(text, sweeps=600, **settings):
    method = replace(Method.parse(text), **settings)
    return (
        replace(method, iterations=sweeps, burn_in=sweeps // 3)
        if method.engine == "mcmc"
        else method
    )


def scores(pictures, operator, method):
    results = (recover(operator.forward(each), operator, method=method) for each in pictures)
    return np.array([psnr(*pair) for pair in zip(results, pictures, strict=True)])


def table(data):
    """Table I: Barbara, 128×128."""
    truth = read(data / "paper" / "barbara128.png")
    for ratio, published in TABLE_ONE.items():
        operator = Gaussian(truth.shape, round(ratio * truth.size))
        for text, target in published.items():
            result = recover(
                operator.forward(truth), operator, method=method_of(text, 1500), std=True
            )
            covered = np.mean(np.abs(result.picture - truth) <= 1.645 * result.std)
            figures = [f"{psnr(result, truth):.2f} dB (paper {target:.2f})"]
            figures += [f"{result.iterations} iterations", f"noise {result.noise_std:.3f}"]
            figures += [f"90% intervals cover {covered:.0%}"]
            if text == "mcmc":
                figures += [f"acceptance {result.diagnostics['acceptance_rate']:.0%}"]
                figures += [f"R-hat {result.diagnostics.get('r_hat_of')}"]
            print(f"ratio {ratio} {text:7}", ", ".join(figures), flush=True)
        del operator


def tree(data):
    """The tree against the flat prior: avb, ratio 0.25, eight pictures at 128×128."""
    pictures, operator = varied(data, 128), Gaussian((128, 128), 128**2 // 4)
    for basis in ("wavelet", "dct"):
        with_tree, flat = (
            scores(pictures, operator, method_of(text, basis=basis)) for text in ("avb", "avb/flat")
        )
        gains = with_tree - flat
        print(
            f"{basis:8} tree {with_tree.mean():.2f} dB, flat {flat.mean():.2f} dB, "
            f"gain {gains.mean():.2f} ({gains.min():.2f} to {gains.max():.2f})",
            flush=True,
        )


def spikes(data):
    """Lena, 256×256, with Gaussian noise of 0.02 and 3.2% of the pixels raised by Uniform(0, 1)."""
    truth, rng = read(data / "set11" / "lena256.tif"), np.random.default_rng(0)
    noisy = rng.normal(truth, 0.02) + (rng.random(truth.shape) < 0.032) * rng.random(truth.shape)
    for text in ("mcmc", "mcmc/flat", "avb", "avb/flat"):
        result = denoise(noisy, method=method_of(text))
        print(f"{text:10} {psnr(result, truth):.2f} dB, noise {result.noise_std:.4f}", flush=True)


def families(data):
    """Each family with and without the tree: ratio 0.4, the first three pictures at 64×64."""
    pictures, operator = varied(data, 64)[:3], Gaussian((64, 64), 1638)
    for prior in ("tree", "horseshoe", "spike-slab", "two-state"):
        for engine in ("avb", "mcmc"):
            methods = (method_of(f"{engine}/{prior}", tree=tree) for tree in (True, False))
            with_tree, flat = (scores(pictures, operator, method).mean() for method in methods)
            print(f"{engine + '/' + prior:16} {with_tree:.2f} dB, flat {flat:.2f}", flush=True)


def window(data):
    """The paper's window against the default: the pictures and ratio of `families`."""
    pictures, operator = varied(data, 64)[:3], Gaussian((64, 64), 1638)
    for engine in ("avb", "mcmc"):
        methods = (method_of(engine, window="paper", tree=tree) for tree in (True, False))
        with_tree, flat = (scores(pictures, operator, method).mean() for method in methods)
        print(f"{engine:5} {with_tree:.2f} dB, flat {flat:.2f}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (table, tree, spikes, families, window)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds paper/ and set11/")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        print(parts[name].__doc__)
        parts[name](arguments.data)
