"""Win back a faint periodic pattern, such as a weave or a lattice, from what a denoiser removed.

No block of 8×8 shows it, but over a large window it is a peak in the residual's spectrum.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import smooth

SIDE, HOP = 64, 32
CHANCE = 4.0  # A smoothed periodogram of white noise seldom exceeds this.
_WINDOW = np.outer(*[np.sin(np.pi * (np.arange(SIDE) + 0.5) / SIDE)] * 2).astype(np.float32)


def add_periodic(mean: Array, noisy: Array, variance: Array | float) -> None:
    """Change `mean` in place. The noise must be white."""
    rows, columns = mean.shape
    level = np.broadcast_to(np.sqrt(variance, dtype=np.float32), mean.shape)
    carried = None
    for top in range(-HOP, rows, HOP):
        inside = slice(max(top, 0), top + SIDE)
        scores = (noisy[inside] - mean[inside]) / level[inside]
        lead = inside.start - top
        scores = np.pad(scores, ((lead, SIDE - lead - len(scores)), (HOP, HOP + -columns % HOP)))
        found = _peaks(scores.astype(np.float32))[:, HOP : HOP + columns]
        if carried is not None:  # These rows are in no later window.
            done = slice(top, top + HOP)
            mean[done] += level[done] * (carried + found[:HOP])[: rows - top]
        carried = found[HOP:]


def _peaks(strip: Array) -> Array:
    """Wiener's filter on each half-overlapping window of a strip of unit noise."""
    windows = sliding_window_view(strip, SIDE, axis=1)[:, ::HOP].swapaxes(0, 1)
    spectra = np.fft.rfft2(windows * _WINDOW)
    power = (spectra.real**2 + spectra.imag**2) / np.sum(_WINDOW**2)
    power = smooth(np.pad(power, ((0, 0), (1, 1), (0, 0)), mode="wrap"))[:, 1:-1]
    power[..., [0, -1]] *= 0.85  # These have fewer neighbours, and so vary more by chance.
    if power.max() <= CHANCE:
        return np.zeros_like(strip)
    gain = (1 - 1 / np.maximum(power, 1)) * (power - CHANCE).clip(0, 1)
    kept = np.fft.irfft2(spectra * gain) * _WINDOW
    total = np.zeros((len(kept) + 1, SIDE, HOP), np.float32)
    total[:-1] += kept[..., :HOP]
    total[1:] += kept[..., HOP:]
    return total.swapaxes(0, 1).reshape(SIDE, -1)
