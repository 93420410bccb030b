"""Draw what wrong descriptions of an instrument give, and print what shm says of each.

python benchmarks/mistakes.py docs/images/mistakes.png
"""

import sys
import tempfile
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from instruments import recover
from matplotlib.figure import Figure

from shm_cli.operators.block import Block
from shm_cli.operators.hadamard import OrderedHadamard
from shm_cli.operators.orderings import pattern_order


def mistakes(work):
    """Each mistake's title, its readings, and the options that it is recovered with."""
    scene = iio.imread(Path(__file__).parents[1] / "sample_images/portrait.png") / 255
    rng = np.random.default_rng(0)
    square, narrow = (rng.choice([-1.0, 1.0], (1200, 64 * width)) for width in (64, 48))
    block = rng.standard_normal((80, 256))
    for name, matrix in (("square", square), ("narrow", narrow), ("block", block)):
        np.save(work / f"{name}.npy", matrix)
    readings = square @ scene.ravel()
    return {
        "Right": (readings, "--matrix square.npy"),
        "Wrong --order,\nsquare picture": (readings, "--matrix square.npy --order F"),
        "Wrong --order,\nother shapes": (
            narrow @ scene[:, 8:56].ravel(),
            "--matrix narrow.npy --shape 64x48 --order F",
        ),
        "Wrong --order\nin blocks": (
            Block(block, (64, 64)).forward(scene),
            "--matrix block.npy --block 16 --order F",
        ),
        "Wrong --ordering": (
            OrderedHadamard((64, 64), pattern_order("zigzag", (64, 64))[:1200]).forward(scene),
            "--ordering cake-cutting --shape 64x64",
        ),
        "Readings late\nby one pattern": (np.roll(readings, 1), "--matrix square.npy"),
    }


def main(output):
    figure = Figure(figsize=(10, 2.15), layout="constrained")
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        cases = mistakes(work)
        for axes, title in zip(figure.subplots(1, len(cases)), cases, strict=True):
            readings, options = cases[title]
            print(title.replace("\n", " "), flush=True)
            np.save(work / "readings.npy", readings)
            picture = recover(work, "--measurements", "readings.npy", *options.split())
            axes.imshow(picture, cmap="gray", interpolation="nearest")
            axes.set_title(title, fontsize=11)
            axes.set_axis_off()
    figure.savefig(output, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
