"""Simulated instruments whose operators leave no white noise: blurs, coarse patterns, k-space."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageOps
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal import fftconvolve

from shm_cli.instruments.kspace import variable_density
from shm_cli.numerics.arrays import Array
from shm_cli.operators import Blur, Fourier, Hadamard, Operator
from shm_cli.operators.hadamard import OrderedHadamard
from shm_cli.operators.orderings import table_order
from training import photographs

SIDE = 80
SHAPE = (SIDE, SIDE)


class Scenes:
    """The training photographs, shrunk as an instrument of few pixels would see them."""

    def __init__(self, rng: Generator) -> None:
        self.pictures = []
        for photograph in photographs.for_training():
            side = int(_between(128, 256, rng))
            small = ImageOps.fit(photograph.convert("L"), (side, side), Image.Resampling.BICUBIC)
            self.pictures.append(np.asarray(small) / 255)

    def crop(self, side: int, rng: Generator) -> Array:
        picture = self.pictures[rng.integers(len(self.pictures))]
        if rng.random() < 0.12:  # Through optics that are coarser than the pixels.
            picture = gaussian_filter(picture, rng.uniform(0.5, 1.5))
        top, left = rng.integers(len(picture) - side + 1, size=2)
        return picture[top : top + side, left : left + side].copy()


class Experiment(NamedTuple):
    operator: Operator
    readings: Array
    truth: Array
    nonnegative: bool = False


def experiment(scenes: Scenes, rng: Generator) -> Experiment:
    instruments = {blurred: 0.36, coarse: 0.3, kspace: 0.24, lensless: 0.1}
    while True:
        played = list(instruments)[rng.choice(4, p=list(instruments.values()))](scenes, rng)
        if played.truth.std() > 0.05:
            return played


def blurred(scenes: Scenes, rng: Generator) -> Experiment:
    """Defocus, seeing or a shaking hand, with open or mirrored edges."""
    side = int(rng.choice([SIDE, 112]))
    radius = np.hypot(*np.mgrid[-7:8, -7:8])
    psf = [
        np.exp(-0.5 * (radius / rng.uniform(0.6, 2.4)) ** 2),
        (rng.uniform(1.5, 4.5) - radius).clip(0, 1),
        shake(rng),
    ][rng.choice(3, p=(0.4, 0.15, 0.45))]
    psf, scene = psf / psf.sum(), scenes.crop(side + 14, rng)
    truth, operator = scene[7:-7, 7:-7], Blur(psf, (side, side), rng.choice(["open", "mirror"]))
    clean = (
        fftconvolve(scene, psf, "valid").ravel() if operator.edges == "open" else operator(truth)
    )
    return Experiment(operator, _noisy(clean, 0.003, 0.2, rng), truth)


def shake(rng: Generator) -> Array:
    """The trail of a smooth random walk, within 15×15 pixels."""
    path = np.cumsum(gaussian_filter1d(rng.standard_normal((2, 300)), rng.uniform(5, 40)), axis=1)
    path -= (path.max(axis=1) + path.min(axis=1))[:, None] / 2
    path *= rng.uniform(2.5, 6.5) / np.abs(path).max()
    return gaussian_filter(np.histogram2d(*path, 15, [(-7.5, 7.5)] * 2)[0], 0.45)


def coarse(scenes: Scenes, rng: Generator) -> Experiment:
    """The first of the Walsh patterns, in some order. Only at 80 pixels are they not orthogonal."""
    side = rng.choice([64, 128, SIDE], p=(0.5, 0.3, 0.2))
    truth, count = scenes.crop(side, rng), int(side**2 * _between(0.06, 0.7, rng))
    ordering = rng.choice(
        ["zigzag", "cake-cutting", "square", "sequency"], p=(0.4, 0.15, 0.4, 0.05)
    )
    if ordering == "square":
        kept = rng.choice([side // 2, side // 2, int(count**0.5)])
        rows = table_order("sequency", truth.shape)[:kept, :kept].ravel()
        operator: Operator = OrderedHadamard(truth.shape, rows, 1 / kept)
    else:
        operator = Hadamard(truth.shape, count, ordering)
    return Experiment(operator, _noisy(operator(truth), 0.002, 0.35, rng), truth)


def kspace(scenes: Scenes, rng: Generator) -> Experiment:
    """Random points, spokes, lines or the lowest frequencies, often of an object on black."""
    side = int(rng.choice([SIDE, 112]))
    truth, ratio = scenes.crop(side, rng), _between(0.08, 0.5, rng)
    down, across = np.meshgrid(*[fft.fftfreq(side, 1 / side)] * 2, indexing="ij")
    radius, spokes = np.hypot(down, across), round(ratio * side)
    off_spoke = radius * np.abs(np.sin(spokes * np.arctan2(down, across))) / spokes
    measured = [
        variable_density((side, side), int(ratio * side**2), int(rng.integers(2**30))),
        off_spoke < 0.5,
        (rng.random(side)[:, None] < ratio) | (np.abs(down) < 4),
        np.pi * radius**2 < ratio * side**2,
    ][rng.choice(4, p=(0.35, 0.25, 0.15, 0.25))]
    if on_black := rng.random() < 0.35:
        truth *= fft.fftshift(
            np.hypot(down, across * rng.uniform(1, 1.4)) < side * rng.uniform(0.35, 0.47)
        )
    if not (real := rng.random() < 0.75):
        field = gaussian_filter(rng.standard_normal((side, side)), side / 4)
        truth = truth * np.exp(1j * rng.uniform(0, 2) * field / field.std())
    operator = Fourier(measured, real=real)
    readings = _noisy(operator(truth).view(float), rng.choice([1e-6, 0.002]), 0.15, rng).view(
        complex
    )
    return Experiment(operator, readings, truth, real and on_black and rng.random() < 0.6)


def lensless(scenes: Scenes, rng: Generator) -> Experiment:
    """Caustics or spots that fill most of the frame, and an object on black."""
    field = gaussian_filter(rng.standard_normal((SIDE - 17, SIDE - 17)), rng.uniform(2, 4))
    caustics = np.exp(-((field / field.std() / 0.15) ** 2))
    spots = gaussian_filter(1.0 * (rng.random((SIDE - 17, SIDE - 17)) < 0.03), rng.uniform(0.4, 1))
    psf = caustics if rng.random() < 0.6 else spots
    margin = int(rng.integers(10, 28))
    truth = np.pad(scenes.crop(SIDE - 2 * margin, rng), margin)
    clean = fftconvolve(truth, psf / psf.sum(), "same").ravel()
    readings = _noisy(clean, 1e-4 * clean.max(), 0.02 * clean.max(), rng)
    return Experiment(Blur(psf / psf.sum(), SHAPE, "open"), readings, truth, rng.random() < 0.6)


def _noisy(clean: Array, least: float, most: float, rng: Generator) -> Array:
    return clean + _between(least, most, rng) * rng.standard_normal(clean.shape)


def _between(least: float, most: float, rng: Generator) -> float:
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))
