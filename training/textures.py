"""Textures that cover a whole picture, and must not pass for noise. Each is a factor near 1."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter, zoom

from shm_cli.numerics.arrays import Array


def any_texture(side: int, rng: Generator) -> Array:
    kinds = (_grating, _weave, _ridges, _fur, _rough, _spots, _cells, _shading)
    field = kinds[rng.integers(len(kinds))](side, rng)
    field = gaussian_filter(field, rng.choice([0, rng.uniform(0.4, 1.2)]))
    field = (field - field.mean()) / (field.std() + 1e-9)
    return 1 + np.exp(rng.uniform(-3.5, -0.7)) * field


def _smooth_field(side: int, cells: int, rng: Generator) -> Array:
    return zoom(rng.standard_normal((cells, cells)), side / cells, mode="nearest")[:side, :side]


def _phase(side: int, period: float, angle: float, bend: float, rng: Generator) -> Array:
    down, across = np.indices((side, side))
    distance = np.cos(angle) * down + np.sin(angle) * across + bend * _smooth_field(side, 4, rng)
    return 2 * np.pi * (distance / period + rng.random())


def _grating(side: int, rng: Generator) -> Array:
    """Fringes, rulings or bars."""
    angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi), rng.uniform(0, np.pi)])
    period, bend = np.exp(rng.uniform(0.75, 3.3)), rng.choice([0, rng.uniform(0, 6)])
    wave = np.sin(_phase(side, period, angle, bend, rng))
    return wave if rng.random() < 0.5 else np.tanh(6 * (wave - rng.uniform(-0.8, 0.8)))


def _weave(side: int, rng: Generator) -> Array:
    """Cloth, a mesh, a halftone or a crystal's lattice."""
    angle, period = rng.choice([0, rng.uniform(0, np.pi)]), np.exp(rng.uniform(0.9, 2.8))
    count, bend = rng.integers(2, 4), rng.choice([0, rng.uniform(0, 3)])
    waves = [
        np.sin(_phase(side, period, angle + np.pi * k / count, bend, rng)) for k in range(count)
    ]
    pattern = (np.sum, np.prod, np.max)[rng.integers(3)](waves, axis=0)
    return pattern * (1 + rng.uniform(0, 0.4) * _smooth_field(side, side // 4, rng))


def _oriented(side: int, rng: Generator, radial: Array, narrowness: float) -> Array:
    """Filtered noise whose direction changes from place to place."""
    down, across = np.meshgrid(*[np.fft.fftfreq(side)] * 2, indexing="ij")
    spectrum = np.fft.fft2(rng.standard_normal((side, side))) * radial
    direction = rng.uniform(0, np.pi) + rng.uniform(0.2, 1.5) * _smooth_field(side, 4, rng)
    total = np.zeros((side, side))
    for angle in np.arange(8) * np.pi / 8:
        passed = np.exp(-narrowness * np.sin(np.arctan2(down, across) - angle) ** 2)
        total += np.fft.ifft2(spectrum * passed).real * np.exp(-12 * np.sin(direction - angle) ** 2)
    return total


def _radius(side: int) -> Array:
    return np.hypot(*np.meshgrid(*[np.fft.fftfreq(side)] * 2))


def _ridges(side: int, rng: Generator) -> Array:
    """Those of a fingertip, of sand or of wood."""
    detuning = _radius(side) * np.exp(rng.uniform(1.3, 2.7)) - 1
    field = _oriented(side, rng, np.exp(-((detuning / rng.uniform(0.15, 0.5)) ** 2)), 15)
    return np.tanh(rng.uniform(0.3, 2) * field / field.std())


def _fur(side: int, rng: Generator) -> Array:
    radial = (_radius(side) + 0.03) ** -rng.uniform(0.3, 1.5)
    return _oriented(side, rng, radial, rng.uniform(5, 40))


def _rough(side: int, rng: Generator) -> Array:
    """Stone or paper: detail at every scale, and stronger in some places."""
    spectrum = np.fft.fft2(rng.standard_normal((side, side)))
    field = np.fft.ifft2(spectrum * (_radius(side) + 0.02) ** -rng.uniform(0.7, 1.8)).real
    return field * np.exp(rng.uniform(0.15, 0.6) * _smooth_field(side, side // 8, rng))


def _spots(side: int, rng: Generator) -> Array:
    """Stars, beads or grains of sand."""
    there = rng.random((side, side)) < np.exp(rng.uniform(-6, -2.5))
    spots = there * rng.lognormal(0, rng.uniform(0.1, 1), there.shape)
    return gaussian_filter(spots, rng.uniform(0.7, 2.5)) * rng.choice([1, 1, -1])


def _cells(side: int, rng: Generator) -> Array:
    """Membranes, cracks or foam."""
    field = _smooth_field(side, max(round(side / rng.uniform(3, 12)), 2), rng)
    return (
        np.exp(-((field / rng.uniform(0.15, 0.6)) ** 2)) if rng.random() < 0.6 else np.sign(field)
    )


def _shading(side: int, rng: Generator) -> Array:
    return _smooth_field(side, rng.integers(2, 6), rng)
