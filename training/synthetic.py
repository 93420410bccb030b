"""Synthetic pictures: occluding shapes, and the scenes that instruments see."""

import string

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from shm_cli.numerics.arrays import Array

SIDE = 192


def dead_leaves(rng: Generator) -> Array:
    """Shaded, striped or plain discs and boxes that hide each other, with power-law sizes."""
    side = 2 * SIDE
    picture = np.full((side, side), rng.random())
    striped = rng.choice([0.0, 0.15, 0.6])
    radii = np.minimum(rng.uniform(5, 25) / np.sqrt(rng.random(350)), 150)
    for radius in radii:
        top, left = rng.integers(side, size=2)
        reach = int(1.5 * radius)
        rows = slice(max(top - reach, 0), min(top + reach, side))
        columns = slice(max(left - reach, 0), min(left + reach, side))
        y, x = np.ogrid[rows, columns]
        u, v = _rotated(y - top, x - left, rng)
        power = rng.choice([2, 12])
        inside = (u / radius) ** power + (v / (radius * rng.uniform(0.05, 1))) ** power < 1
        shade = rng.random() + rng.normal(0, 0.12) * u / radius + rng.normal(0, 0.1) * v / radius
        if rng.random() < striped:
            u, v = _rotated(u, v, rng)
            phase = rng.uniform(0.2, 1.4) * (u + rng.normal(0, 0.15) * v**2 / radius)
            wave = np.sin(phase) + (rng.random() < 0.25) * np.sin(rng.uniform(0.2, 1.4) * v)
            shade = shade + rng.uniform(0.02, 0.25) * np.tanh(rng.uniform(0.7, 2) * wave)
        picture[rows, columns][inside] = shade[inside]
    return gaussian_filter(picture, rng.uniform(0.6, 1.8))[::2, ::2]


def radiograph(rng: Generator) -> Array:
    """Light that has passed through overlapping balls, rods and plates."""
    y, x = np.ogrid[:SIDE, :SIDE]
    depth = np.zeros((SIDE, SIDE))
    for _ in range(rng.integers(8, 40)):
        u, v = _rotated(y - rng.uniform(0, SIDE), x - rng.uniform(0, SIDE), rng)
        half_length, half_width = np.exp(rng.uniform(0.5, 4.5, size=2))
        power = rng.choice([2, 20])
        chord = np.maximum(1 - (u / half_length) ** power - (v / half_width) ** power, 0)
        depth += rng.uniform(0.05, 0.8) * chord ** rng.choice([0.5, 0.05])
    return gaussian_filter(np.exp(-depth), rng.uniform(0.3, 1.5))


def micrograph(rng: Generator) -> Array:
    """Grainy cells and fibres on a dark ground."""
    field = gaussian_filter(rng.standard_normal((SIDE, SIDE)), rng.uniform(3, 9))
    field /= field.std()
    grain = gaussian_filter(rng.standard_normal((SIDE, SIDE)), rng.uniform(1, 2.5))
    cells = (field > rng.uniform(0.3, 1.2)) * (0.5 + rng.random() * grain)
    fibres = rng.uniform(0, 0.5) * np.exp(-((field / rng.uniform(0.05, 0.2)) ** 2))
    return gaussian_filter(cells + fibres, rng.uniform(0.6, 1.5))


def star_field(rng: Generator) -> Array:
    count = rng.integers(20, 600)
    sky = np.zeros((2 * SIDE, 2 * SIDE))
    sky[tuple(rng.integers(2 * SIDE, size=(2, count)))] = 2 * rng.random(count) ** -0.9
    glow = gaussian_filter(rng.standard_normal((SIDE, SIDE)), 12) * rng.uniform(0, 2)
    return np.minimum(gaussian_filter(sky, rng.uniform(1.2, 3.5))[::2, ::2] + glow, 1.5)


def text(rng: Generator) -> Array:
    page = Image.new("L", (SIDE, SIDE), 230)
    size = int(np.exp(rng.uniform(2.2, 3.9)))
    for top in range(0, SIDE, int(1.3 * size)):
        line = "".join(rng.choice(list(string.ascii_letters + string.digits + " " * 12), 60))
        ImageDraw.Draw(page).text((0, top), line, fill=20, font=ImageFont.load_default(size))
    return gaussian_filter(np.asarray(page) / 255, rng.uniform(0, 0.8))


def phantom(rng: Generator) -> Array:
    """Flat shapes and one-pixel lines with hard edges, as on a test chart."""
    chart = Image.new("L", (SIDE, SIDE), int(rng.integers(256)))
    pen = ImageDraw.Draw(chart)
    for _ in range(rng.integers(10, 50)):
        corners = np.sort(rng.integers(SIDE, size=(2, 2)), axis=0).ravel().tolist()
        draw = (pen.ellipse, pen.rectangle, pen.line)[rng.integers(3)]
        draw(corners, fill=int(rng.integers(256)))
    return np.asarray(chart) / 255


def _rotated(y: Array, x: Array, rng: Generator) -> tuple[Array, Array]:
    angle = rng.uniform(0, np.pi) if rng.random() < 0.8 else 0.0
    return y * np.cos(angle) + x * np.sin(angle), x * np.cos(angle) - y * np.sin(angle)


COUNTS = {dead_leaves: 200, radiograph: 25, micrograph: 15, star_field: 20, text: 15, phantom: 20}


def pictures(rng: Generator) -> list[Array]:
    return [draw(rng).astype(np.float32) for draw, count in COUNTS.items() for _ in range(count)]
