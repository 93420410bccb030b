"""The README's picture: one recovery beside BM3D-AMP's, from the same readings.

python benchmarks/showcase.py sample_images/camera.png docs/images/showcase.png
"""

import sys

import imageio.v3 as iio
from matplotlib.figure import Figure
from peers import bm3d_amp, psnr

from shm_cli import recover
from shm_cli.operators.gaussian import Gaussian

if __name__ == "__main__":
    source, output = sys.argv[1:]
    truth = iio.imread(source) / 255
    operator = Gaussian(truth.shape, round(0.1 * truth.size))
    readings = operator.forward(truth)
    theirs = bm3d_amp(operator.matrix, readings, truth.shape)
    ours = recover(readings, operator).picture
    panels = {
        "The scene": truth,
        f"BM3D-AMP: {psnr(theirs, truth):.1f} dB": theirs,
        f"shm: {psnr(ours, truth):.1f} dB": ours,
    }
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    for axes, (title, picture) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        axes.imshow(picture, cmap="gray", vmin=0, vmax=1, interpolation="nearest")
        axes.set(title=title)
        axes.set_axis_off()
    figure.savefig(output, dpi=100)
