"""The README's pictures: a recovery and a dim frame, each beside its rival's.

python benchmarks/showcase.py recovery|low-light sample_images/camera.png OUTPUT.png
"""

import sys

import imageio.v3 as iio
import numpy as np
from matplotlib.figure import Figure
from peers import anscombe_bm3d, bm3d_amp, psnr

from shm_cli import denoise, recover
from shm_cli.operators.gaussian import Gaussian

PHOTONS, GAIN, OFFSET, READ_NOISE = 20, 2.0, 100.0, 3.0


def recovery(truth):
    operator = Gaussian(truth.shape, round(0.1 * truth.size))
    readings = operator.forward(truth)
    theirs = bm3d_amp(operator.matrix, readings, truth.shape)
    return {"The scene": truth, "BM3D-AMP": theirs, "shm": recover(readings, operator).picture}


def low_light(truth):
    rng = np.random.default_rng(0)
    frame = GAIN * rng.poisson(PHOTONS * truth) + rng.normal(OFFSET, READ_NOISE, truth.shape)
    panels = {
        f"{PHOTONS} photons at most": frame,
        "BM3D, told the noise": anscombe_bm3d(frame, GAIN, OFFSET, READ_NOISE),
        "shm, told nothing": denoise(frame).picture,
    }
    return {name: (picture - OFFSET) / (GAIN * PHOTONS) for name, picture in panels.items()}


if __name__ == "__main__":
    kind, source, output = sys.argv[1:]
    truth = iio.imread(source) / 255
    panels = {"recovery": recovery, "low-light": low_light}[kind](truth)
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    for axes, (title, picture) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        axes.imshow(picture, cmap="gray", vmin=0, vmax=1, interpolation="nearest")
        axes.set(title=title if picture is truth else f"{title}: {psnr(picture, truth):.1f} dB")
        axes.set_axis_off()
    figure.savefig(output, dpi=100)
