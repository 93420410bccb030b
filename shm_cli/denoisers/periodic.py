"""Win back a faint periodic pattern, such as a weave or a lattice, from what a denoiser removed.

No block of 8×8 shows it, but over a large window it is a peak in the residual's spectrum.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import smooth

SIDE, HOP = 64, 32
CHANCE = 4.0  # A smoothed periodogram of white noise exceeds this in one window of ten,
EVIDENCE = 3.0  # but hardly ever by this much in all.
_MEDIAN = 0.88  # Of such a periodogram, over its mean.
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
    # Where the level was too low, or a spike was left, all of the spectrum is raised.
    power /= (np.median(power[:, ::2, ::2], axis=(1, 2), keepdims=True) / _MEDIAN).clip(1)
    excess = (power - CHANCE).clip(0)
    belief = (excess.sum(axis=(1, 2), keepdims=True) / EVIDENCE - 1).clip(0, 1)
    if not belief.any():
        return np.zeros_like(strip)
    gain = belief * (1 - 1 / np.maximum(power, 1)) * excess.clip(0, 1)
    kept = np.fft.irfft2(spectra * gain) * _WINDOW
    total = np.zeros((len(kept) + 1, SIDE, HOP), np.float32)
    total[:-1] += kept[..., :HOP]
    total[1:] += kept[..., HOP:]
    return total.swapaxes(0, 1).reshape(SIDE, -1)
