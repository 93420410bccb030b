"""The quality of the paper's engines, from the readings alone and with the default settings.

python benchmarks/paper_engines.py DATA [table] [sparse] [spikes] [families] [window]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

from shm_cli import Method, denoise, recover
from shm_cli.operators import Gaussian, Hadamard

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


def sparse(data):
    """The stable prior against the tree: avb, ratio 0.25, six scenes of each kind at 128×128."""
    rng, operator = np.random.default_rng(7), Hadamard((128, 128), 128**2 // 4)
    for make in (shapes, stars):
        pictures = [make(rng) for _ in range(6)]
        tree, stable = (scores(pictures, operator, method_of(m)) for m in ("avb", "avb/stable"))
        gains = stable - tree
        print(
            f"{make.__name__:7} tree {tree.mean():.2f} dB, stable {stable.mean():.2f} dB, "
            f"gain {gains.min():.2f} to {gains.max():.2f}",
            flush=True,
        )


def shapes(rng):
    """Eight discs and rectangles, each of one grey."""
    picture, places = np.full((128, 128), 0.2), np.indices((128, 128))
    for number in range(8):
        away = np.abs(places - rng.integers(128, size=(2, 1, 1))) / rng.uniform(10, 40, (2, 1, 1))
        picture[(away.max(axis=0) if number % 2 else np.hypot(*away)) < 1] = rng.random()
    return picture


def stars(rng):
    flux = (rng.random((128, 128)) < 0.005) * (0.3 + rng.pareto(1.5, (128, 128)))
    picture = gaussian_filter(flux, rng.uniform(0.5, 1.5))
    return picture / picture.max()


def spikes(data):
    """Lena, 256×256, with Gaussian noise of 0.02 and 3.2% of the pixels raised by Uniform(0, 1)."""
    truth, rng = read(data / "set11" / "lena256.tif"), np.random.default_rng(0)
    noisy = rng.normal(truth, 0.02) + (rng.random(truth.shape) < 0.032) * rng.random(truth.shape)
    for text in ("mcmc", "mcmc/flat", "avb", "avb/flat"):
        result = denoise(noisy, method=method_of(text), noise_model="white")
        print(f"{text:10} {psnr(result, truth):.2f} dB, noise {result.noise_std:.4f}", flush=True)


def families(data):
    """Each family with and without the tree: ratio 0.4, the first three pictures at 64×64."""
    pictures, operator = varied(data, 64)[:3], Gaussian((64, 64), 1638)
    for prior in ("tree", "horseshoe", "spike-slab", "two-state", "stable"):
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
    parts = {part.__name__: part for part in (table, sparse, spikes, families, window)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds paper/ and set11/")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        print(parts[name].__doc__)
        parts[name](arguments.data)
