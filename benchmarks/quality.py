"""The default engine's PSNR beside its rivals', on the same readings.

python benchmarks/quality.py DATA PHOTOGRAPHS [--only NAME...] [--most N] [--no-rival]

PHOTOGRAPHS is a folder of 128×128 pictures, such as `python -m training.held_out` writes.
"""

import argparse
from pathlib import Path

import numpy as np
from peers import bm3d, bm3d_amp, informed_median, pictures, psnr, switching_median
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter
from skimage.restoration import inpaint_biharmonic, unsupervised_wiener

from shm_cli import Method, denoise, recover
from shm_cli.operators.block import Block
from shm_cli.operators.blur import Blur
from shm_cli.operators.gaussian import Gaussian
from shm_cli.operators.mask import Mask


def table(title, truths, **methods):
    """Print each method's PSNR on each picture. A method maps a picture's name to its result."""
    print(f"\n{title}: {' '.join(truths)}")
    for label, method in methods.items():
        if label == "shm" or label.startswith("shm_") or not OPTIONS.no_rival:
            scores = [psnr(method(name), truth) for name, truth in truths.items()]
            each = " ".join(f"{value:.2f}" for value in scores)
            print(f"  {label:12} mean {np.mean(scores):.2f}   {each}", flush=True)


def noisy(truths, level):
    rng = np.random.default_rng(0)
    return {name: truth + rng.normal(0, level, truth.shape) for name, truth in truths.items()}


def dense(truths, ratio):
    operator = Gaussian((128, 128), round(ratio * 128**2))
    readings = {name: operator.forward(truth) for name, truth in truths.items()}
    table(
        f"dense Gaussian, ratio {ratio}",
        truths,
        shm=lambda name: recover(readings[name], operator).picture,
        shm_fast=lambda name: (
            recover(readings[name], operator, method=Method(effort="fast")).picture
        ),
        shm_best=lambda name: (
            recover(readings[name], operator, method=Method(effort="best")).picture
        ),
        shm_tree=lambda name: recover(readings[name], operator, method="amp/tree").picture,
        bm3d_amp=lambda name: bm3d_amp(operator.matrix, readings[name], operator.picture_shape),
    )


def blocks(truths, path):
    matrix = loadmat(path)["phi"]

    def ours(name):
        operator = Block(matrix, truths[name].shape)
        return recover(operator.forward(truths[name]), operator).picture

    table(f"Set11 protocol, {path.stem}", truths, shm=ours)


def spiky(truths, kind):
    rng, gaussian = np.random.default_rng(1), noisy(truths, 0.02)
    spoiled = {}
    for name, picture in gaussian.items():
        lot, size = rng.random((2, *picture.shape))
        raised, stuck = picture + (lot < 0.032) * size, np.where(lot < 0.1, size.round(), picture)
        spoiled[name] = raised if kind == "raised" else stuck
    # The rival gets the threshold that suits these pictures best, judged with the truth.
    threshold = max(
        (0.08, 0.12, 0.16, 0.2, 0.25, 0.3, 0.4),
        key=lambda t: sum(psnr(switching_median(spoiled[n], t), truths[n]) for n in truths),
    )
    rivals = {"switching": lambda name: bm3d(switching_median(spoiled[name], threshold), 0.02)}
    if kind == "stuck":
        rivals["informed"] = lambda name: bm3d(informed_median(spoiled[name]), 0.02)
    table(
        f"{kind} pixels on Gaussian 0.02; the median switches at {threshold}",
        truths,
        shm=lambda name: denoise(spoiled[name]).picture,
        **rivals,
    )


def gaussian(truths):
    spoiled = noisy(truths, 25 / 255)
    table(
        "Gaussian 25/255",
        truths,
        shm=lambda name: denoise(spoiled[name]).picture,
        shm_no_spikes=lambda name: denoise(spoiled[name], spikes=False).picture,
        bm3d=lambda name: bm3d(spoiled[name], 25 / 255),
    )


def inpainting(truths):
    mask = Mask(np.random.default_rng(0).random((128, 128)) < 0.5)
    table(
        "half of the pixels missing",
        truths,
        shm=lambda name: recover(mask.forward(truths[name]), mask).picture,
        biharmonic=lambda name: inpaint_biharmonic(truths[name] * mask.seen, ~mask.seen),
    )


def deblurring(truths):
    blur = Blur(gaussian_filter(np.pad([[1.0]], 6), 1.6, mode="constant"), (128, 128))
    spoiled = noisy({n: blur.forward(x).reshape(x.shape) for n, x in truths.items()}, 0.01)

    def wiener(name):
        # It takes the blur to be circular, so it is given the mirrored edges as padding.
        padded = np.pad(spoiled[name], 32, mode="symmetric")
        return unsupervised_wiener(padded, blur.psf, rng=0)[0][32:-32, 32:-32]

    table(
        "Gaussian blur of 1.6 pixels, noise 0.01",
        truths,
        shm=lambda name: recover(spoiled[name], blur).picture,
        wiener=wiener,
    )


def main():
    data = OPTIONS.data
    paper, set11 = pictures(data / "paper"), pictures(data / "set11")
    photographs = dict(list(pictures(OPTIONS.photographs).items())[: OPTIONS.most])
    small = {name: picture for name, picture in set11.items() if picture.shape == (256, 256)}
    work = {
        "paper": lambda: [dense(paper, ratio) for ratio in (0.1, 0.4)],
        "photographs": lambda: [dense(photographs, ratio) for ratio in (0.1, 0.4)],
        "set11": lambda: [
            blocks(set11, path) for path in sorted(data.glob("block_matrices/*.mat"))
        ],
        "raised": lambda: [spiky(each, "raised") for each in (small, photographs)],
        "stuck": lambda: [spiky(each, "stuck") for each in (small, photographs)],
        "gaussian": lambda: [gaussian(each) for each in (small, photographs)],
        "inpainting": lambda: inpainting(photographs),
        "deblurring": lambda: deblurring(photographs),
    }
    for name in OPTIONS.only or work:
        work[name]()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("photographs", type=Path)
    parser.add_argument("--only", nargs="+")
    parser.add_argument("--most", type=int, help="use only this many photographs")
    parser.add_argument("--no-rival", action="store_true")
    OPTIONS = parser.parse_args()
    main()
