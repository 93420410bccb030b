"""What particles and faulty pixels leave on a detector."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter

from shm_cli.numerics.arrays import Array


def log_uniform(low: float, high: float, rng: Generator) -> float:
    return float(low * (high / low) ** rng.random())


def pixel(rng: Generator, soft: bool) -> Array:
    return np.ones((1, 1))


def cluster(rng: Generator, soft: bool) -> Array:
    """A few pixels side by side, all alike or not."""
    sides = (2, 2) if rng.random() < 0.35 else rng.choice([1, 2, 3, 4], 2, p=(0.3, 0.4, 0.24, 0.06))
    if rng.random() < 0.45:
        return np.ones(sides)
    mark = rng.uniform(rng.choice([0.05, 0.5]), 1, sides) * (
        rng.random(sides) > rng.choice([0, 0.3])
    )
    return mark / (mark.max() or 1)


def spot(rng: Generator, soft: bool) -> Array:
    """A gamma ray's flash: a core, and a ragged halo."""
    if not soft:
        return pixel(rng, soft)
    y, x = np.ogrid[-5:6, -5:6]
    y, x = (y + rng.uniform(-0.5, 0.5)) * log_uniform(0.6, 1.6, rng), x + rng.uniform(-0.5, 0.5)
    distance = np.hypot(y, x + rng.normal(0, 0.3) * y) / log_uniform(0.35, 1.3, rng)
    mark = np.exp(
        -(distance ** rng.uniform(1, 2)) + rng.normal(0, rng.uniform(0.35, 0.8), (11, 11))
    )
    mark /= mark.max()
    return mark * (mark > 0.01)


def track(rng: Generator, soft: bool) -> Array:
    """A muon's straight path or an electron's crooked one, with an even or a ragged charge."""
    length = log_uniform(3, 45, rng)
    angle = rng.integers(4) * np.pi / 4 if rng.random() < 0.3 else rng.uniform(0, np.pi)
    # It fills whole pixels, or shares its charge between them.
    stepped = not soft or rng.random() < 0.6
    count = round(length) if stepped else round(4 * length)
    turns = rng.choice([0, 0, 0, 0.3]) * rng.standard_normal(count) * np.sqrt(length / count)
    steps = np.array([np.sin(angle + turns.cumsum()), np.cos(angle + turns.cumsum())])
    path = (steps / np.abs(steps).max(axis=0) if stepped else steps / 4).cumsum(axis=1)
    path = (path - path.min(axis=1, keepdims=True) + 2 + rng.random((2, 1))).astype(int)
    raggedness = rng.choice([0, rng.uniform(0.1, 0.7)], p=(0.4, 0.6) if stepped else (0.1, 0.9))
    charge = np.exp(raggedness * rng.standard_normal(count))
    mark = np.zeros(path.max(axis=1) + 4)
    if stepped:
        mark[tuple(path)] = charge
    else:
        np.add.at(
            mark, tuple(path), np.exp(raggedness * rng.standard_normal(count)).repeat(4)[:count]
        )
    if soft and rng.random() < 0.2:  # Two pixels wide.
        beside = np.roll(mark, 1, axis=int(len(mark) > mark.shape[1]))
        mark = np.maximum(mark, beside * rng.uniform(rng.choice([0.1, 1]), 1, mark.shape))
    if soft and rng.random() < (0.15 if stepped else 0.6):  # The charge diffuses.
        mark = gaussian_filter(mark, rng.uniform(0.3, 0.55), radius=1)
    return mark / np.quantile(mark[mark > 0], 0.85)


SHAPES = (pixel, cluster, spot, track)


def scatter(side: int, sizes: Array, shares: Array, rng: Generator, soft: bool = True) -> Array:
    """A hit of each of the `sizes`, with SHAPES in these `shares`. Some run over the border.

    Only `soft` hits may spill a part of their charge into the pixels around them.
    """
    marks = np.zeros((3 * side, 3 * side))
    for size, kind in zip(sizes, rng.choice(len(SHAPES), len(sizes), p=shares), strict=True):
        mark = SHAPES[kind](rng, soft)[:side, :side]
        middle = rng.integers(-1, side + 1, 2).clip(0, side - 1)
        top, left = side + middle - np.array(mark.shape) // 2
        marks[top : top + len(mark), left : left + mark.shape[1]] += size * mark
    return marks[side:-side, side:-side]
