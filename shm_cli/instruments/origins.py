"""Where k-space and its picture have their origins, judged from the data."""

import numpy as np
from scipy import fft

from shm_cli.numerics.arrays import Array


def judge_origin(sizes: Array) -> str:
    """That of the frequencies, around which a mask is densest and k-space largest."""
    down, across = (np.cos(2 * np.pi * np.arange(side) / side) for side in sizes.shape)
    lean = down @ sizes.sum(axis=1) + across @ sizes.sum(axis=0)
    return "centre" if lean < -1e-9 * sizes.sum() else "corner"


def lean_to_centre(kspace: Array) -> float:
    """The evidence that the picture's origin is its centre; below 0, that it is its corner.

    A wrong guess rolls the picture by half. Its border then runs through the middle, and shows
    there: as a dark cross if the object lay within the field, or else as a seam.

    Args:
        kspace: Frames, with the zero frequency in their corners. The evidence is sure above 1.
    """
    sizes = np.abs(fft.ifft2(kspace[:: -(-len(kspace) // 8)]))
    if min(sizes.shape[1:]) < 16:
        return 0.0
    lean = 0.0
    for lines in (sizes, sizes.swapaxes(1, 2)):
        side = lines.shape[1]
        light = np.mean(lines**2, axis=(0, 2)) + 1e-30
        # A logarithm's mean heeds a dark surround even where a bright skull all but fills it.
        shade = np.log(lines + 0.1 * lines.mean() + 1e-30).mean(axis=(0, 2))
        steps = np.mean((lines - np.roll(lines, 1, axis=1)) ** 2, axis=(0, 2))
        steps += 0.2 * steps.mean() + 1e-30
        near = np.arange(2, max(side // 16, 4) + 1)
        for place, sign in ((0, 1), ((side + 1) // 2, -1)):
            band = np.log(light[place + np.arange(-near[-1], near[-1])].mean())
            # A line that is calmer than its neighbours tells nothing: a dark border is one.
            seam = max(np.log(steps[place] / np.median(steps[place + np.r_[-near, near]])), 0)
            lean += sign * (0.1 * band + 0.3 * shade[[place - 1, place]].mean() - 0.6 * seam)
    return float(lean)
