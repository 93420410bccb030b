"""Simulated detectors. Each adds its kind of noise to a clean plane, and says what it added."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.ndimage import gaussian_filter

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import cosines, smooth

WHITE = np.ones(64)


class Exposure(NamedTuple):
    """A plane with and without noise.

    Attributes:
        variance: The noise's, in each pixel.
        spectrum: Its variance in each band of the 8×8 DCT, over their mean.
        gain: How fast the variance grows with a pixel's own value.
    """

    clean: Array
    noisy: Array
    variance: Array
    spectrum: Array = WHITE
    gain: float = 0.0


def white(clean: Array, level: float, rng: Generator) -> Exposure:
    noisy = clean + level * rng.standard_normal(clean.shape)
    return Exposure(clean, noisy, np.full(clean.shape, level**2))


def uneven(clean: Array, level: float, rng: Generator) -> Exposure:
    """A level that varies from place to place, smoothly or in steps."""
    field = gaussian_filter(rng.standard_normal(clean.shape), rng.uniform(3, 16), truncate=2)
    field = (field - field.mean()) / field.std()
    if rng.random() < 0.5:
        field = np.sign(field - rng.uniform(-1, 1.5))
    levels = level * np.exp(rng.uniform(0.1, 0.6) * field)
    return Exposure(clean, clean + levels * rng.standard_normal(clean.shape), levels**2)


def correlated(clean: Array, level: float, rng: Generator, power: Array | None = None) -> Exposure:
    """Gaussian noise with a power spectrum, a random one by default."""
    power = random_power(len(clean), rng) if power is None else power
    noise = level * filtered(rng.standard_normal(clean.shape), power)
    return Exposure(clean, clean + noise, np.full(clean.shape, level**2), in_bands(power))


def photons(clean: Array, level: float, rng: Generator) -> Exposure:
    """Counts with read noise, whose level is about `level` at half of the range.

    Most such scenes are dark but for a few bright things. The variance is the one that can be
    had in practice, from the noisy counts.
    """
    if rng.random() < 0.6:
        ground = np.quantile(clean, rng.uniform(0, 0.6))
        clean = (clean - ground).clip(0) ** rng.uniform(1, 2)
        clean = clean / max(clean.max(), 0.1) + np.exp(rng.uniform(-7, -2))
    clean, gain = clean.clip(0), min(2 * level**2, 2.0)
    read_noise = gain * rng.choice([0, rng.uniform(0, 1), rng.uniform(0, 4)])
    noise = gain * rng.poisson(clean / gain) - clean + read_noise * rng.standard_normal(clean.shape)
    power = grain(len(clean), rng.uniform(0.2, 0.7), rng) if rng.random() < 0.15 else None
    noisy = clean + (noise if power is None else filtered(noise, power))
    variance = np.maximum(gain * smooth(noisy, 2) + read_noise**2, 0.02 * gain**2)
    return Exposure(clean, noisy, variance, WHITE if power is None else in_bands(power), gain)


def measured(clean: Array, noisy: Array, brightness: Array) -> Exposure:
    """Describe noise that has no formula, by its variance at each brightness and its spectrum."""
    knots = np.linspace(*np.quantile(brightness, [0.02, 0.98]), 4) + 1e-6 * np.arange(4)
    nearness = np.exp(-(((brightness.ravel() - knots[:, None]) / (knots[1] - knots[0])) ** 2))
    squares = (noisy - clean).ravel() ** 2
    at_knots = (nearness @ squares + 30 * squares.mean()) / (nearness.sum(axis=1) + 30)
    variance = np.interp(brightness, knots, at_knots) + 1e-7
    blocks = sliding_window_view((noisy - clean) / np.sqrt(variance), (8, 8))[::3, ::3]
    bands = np.mean((cosines(8) @ blocks @ cosines(8).T) ** 2, axis=(0, 1)).ravel() + 1e-9
    return Exposure(clean, noisy, variance, bands / bands.mean())


def random_power(side: int, rng: Generator) -> Array:
    """Grain, a falling or rising power law, or stripes; over a white floor. Its mean is 1."""
    down, across = _frequencies(side)
    kind = rng.choice(["grain", "falling", "rising", "stripes"], p=(0.4, 0.15, 0.25, 0.2))
    floor = np.exp(rng.uniform(-9, 0))
    if kind == "grain":
        power = grain(side, np.exp(rng.uniform(-1.2, 0.6)), rng)
    elif kind == "falling":
        power = (np.hypot(down, across) + rng.uniform(0.1, 0.6)) ** -rng.uniform(0.5, 3)
    elif kind == "rising":  # As a blur or a set of coarse patterns leaves it.
        radius = np.hypot(down, across) if rng.random() < 0.7 else np.maximum(down, across)
        power = 1 / (1 + (rng.uniform(0.4, 2.5) / (radius + 1e-3)) ** rng.uniform(1, 10))
        power = power * (radius + 0.3) ** -rng.uniform(0, 2.5)
    else:
        rows, columns = rng.permutation([1, rng.choice([0, rng.random()])])
        power, floor = rows * (across == 0) + columns * (down == 0), np.exp(rng.uniform(-1, 2.5))
    return (power / power.mean() + floor) / (1 + floor)


def grain(side: int, width: float, rng: Generator) -> Array:
    """The power of white noise after a Gaussian blur, which is sometimes longer than wide."""
    stretch = rng.choice([1, 1, np.exp(rng.uniform(-0.9, 0.9))])
    down, across = _frequencies(side)
    power = np.exp(-(width**2) * ((stretch * down) ** 2 + (across / stretch) ** 2))
    return power / power.mean()


def _frequencies(side: int) -> tuple[Array, Array]:
    radians = 2 * np.pi * np.abs(np.fft.fftfreq(side))
    return radians[:, None], radians[None, :]


def filtered(noise: Array, power: Array) -> Array:
    return np.fft.ifft2(np.fft.fft2(noise) * np.sqrt(power)).real


def in_bands(power: Array) -> Array:
    response = np.abs(np.fft.fft(cosines(8), len(power))) ** 2 / len(power)
    return (response @ power @ response.T).ravel()
