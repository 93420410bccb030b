"""Row and column patterns: offsets that a whole line of the detector shares."""

import numpy as np

from shm_cli.denoisers.base import Denoiser, Levels
from shm_cli.noise.model import Noise
from shm_cli.numerics.arrays import Array

PARTS, PART_WIDTH, MOST_LINES = 4, 64, 1024
TALLEST_STEP = 5.0  # In medians; 3.4 standard deviations.
# The share of the stripes' variance that is taken to be left before each round.
ROUNDS = (1.0, 0.3, 0.1)


def row_offsets(plane: Array, trust: Array) -> tuple[float, Array]:
    """The variance of the rows' offsets, and a first guess of them. Transpose for the columns.

    Offsets are independent from row to row, and the same all along a row. So they show at every
    fine frequency, and in parts of the picture that are far apart. A scene's lines do neither.
    """
    rows, columns = plane.shape
    if min(rows, columns) < 32:
        return 0.0, np.zeros(rows)
    width = min(columns // PARTS, PART_WIDTH)
    starts = np.linspace(0, columns - width, PARTS).astype(int)
    sampled = (starts[:, None] + np.arange(width)).ravel()
    steps = np.diff(plane[:, sampled], axis=0)
    steps *= (trust[1:, sampled] > 0.5) & (trust[:-1, sampled] > 0.5)
    profiles = _middle(steps[:MOST_LINES].reshape(-1, PARTS, width))
    # One edge across the whole frame, such as a horizon, shows at every frequency too.
    profiles = profiles.clip(*(TALLEST_STEP * np.median(np.abs(profiles)) * np.array([-1, 1])))
    spectra = np.fft.rfft(profiles * np.hanning(len(profiles))[:, None], axis=0)
    frequency = np.fft.rfftfreq(len(profiles))
    fine = frequency > 0.25
    spectra = spectra[fine] / (2 * np.sin(np.pi * frequency[fine, None]))
    # Phases alone, so that a few strong frequencies of a periodic scene do not decide.
    phases = spectra / (np.abs(spectra) + 1e-30)
    agreement = (phases.T @ phases.conj()).real[np.triu_indices(PARTS, 1)] / fine.sum()
    if agreement.min() < 0.1 or agreement.mean() < 0.1 + 1.5 / np.sqrt(fine.sum()):
        return 0.0, np.zeros(rows)
    common = np.median(np.abs(spectra.mean(axis=1)) ** 2) / np.log(2)
    by_chance = np.median(spectra.var(axis=1, ddof=1)) / PARTS
    variance = float(common - by_chance) / float(np.sum(np.hanning(len(profiles)) ** 2))
    # Many lines of the scene may agree too, but they leave most rows alone.
    middles = _middle(steps)
    if not 0 < variance < 2.5 * np.median(middles**2) / (2 * 0.455):
        return 0.0, np.zeros(rows)
    return variance, _integrate(middles.clip(*(4 * np.sqrt(2 * variance) * np.array([-1, 1]))))


def remove_stripes(plane: Array, trust: Array, noise: Noise, denoiser: Denoiser) -> Array:
    """Subtract the offsets, which are what the denoiser's residual has in common along a line."""
    variance = noise.variance_in(plane)
    pixel, weight = float(np.mean(variance)), trust / variance
    first = np.arange(8) == 0
    stripes = 8 * (noise.rows * first[None, :] + noise.columns * first[:, None]).ravel()
    for left in ROUNDS:
        bands = (1 if noise.spectrum is None else noise.spectrum) + left * stripes / pixel
        levels = Levels(variance * bands.mean(), bands / bands.mean(), noise.gain)
        residual = plane - denoiser(plane, levels).mean
        for axis, prior in ((1, noise.rows), (0, noise.columns)):
            if prior:
                total = (weight * residual).sum(axis, keepdims=True)
                offsets = total / (weight.sum(axis, keepdims=True) + 1 / prior)
                # What all lines share cannot be told from the scene's brightness.
                plane = plane - (offsets - offsets.mean())
    return plane


def _middle(values: Array) -> Array:
    """The mean of the middle half along the last axis, which edges of the scene do not move."""
    count = values.shape[-1]
    return np.sort(values)[..., count // 4 : count - count // 4].mean(axis=-1)


def _integrate(steps: Array) -> Array:
    """The offsets with these steps between them, but for slow drifts, which may be the scene."""
    profile = np.concatenate([[0], np.cumsum(steps)])
    spectrum = np.fft.rfft(np.concatenate([profile, profile[::-1]]))
    response = 4 * np.sin(np.pi * np.fft.rfftfreq(2 * len(profile))) ** 2
    return np.fft.irfft(spectrum * response / (response + 0.02))[: len(profile)]
