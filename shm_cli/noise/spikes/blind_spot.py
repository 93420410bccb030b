"""The blind-spot predictor: a pixel's distribution given its neighbours, but not itself."""

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import dilate, spread_into_holes

REACH = 3
SAMPLE = 2**17  # About how many pixels a statistic of the whole picture is taken from.
OFFSETS = np.array(
    [(y, x) for y in range(-REACH, REACH + 1) for x in range(-REACH, REACH + 1) if y or x]
)
_NEARNESS = (1 / (OFFSETS**2).sum(axis=1) ** 1.5).astype(np.float32)


class Prediction(NamedTuple):
    """A mixture of logistic distributions for each pixel; all arrays are (components, pixels)."""

    weight: Array
    mean: Array
    scale: Array

    def expected(self) -> Array:
        return (self.weight * self.mean).sum(axis=0)

    def below(self, values: Array) -> Array:
        """The chance of a value below `values`."""
        return (self.weight * (0.5 + 0.5 * np.tanh((values - self.mean) / (2 * self.scale)))).sum(0)

    def density(self, values: Array) -> Array:
        decay = np.exp(-np.abs(values - self.mean) / self.scale)
        return (self.weight * decay / (self.scale * (1 + decay) ** 2)).sum(axis=0)

    def width(self) -> Array:
        """Like a standard deviation, but not inflated by an unlikely broad component."""
        own = 1.8 * self.scale + np.abs(self.mean - self.expected())
        return np.exp((self.weight * np.log(own)).sum(axis=0))


# Takes rows of neighbours, which of them were seen, and the least spread that counts as one.
Predictor = Callable[[Array, Array, float], Prediction]


def predictions(
    predictor: Predictor, picture: Array, seen: Array, pixels: Array, least: float
) -> Iterator[tuple[Array, Prediction]]:
    """Predict the flat indices `pixels`, a few thousand at a time. Nothing outside is seen."""
    columns = picture.shape[1]
    values, known = (np.pad(each, REACH).ravel() for each in (picture, seen))
    steps = OFFSETS @ (columns + 2 * REACH, 1)

    def work(some: Array) -> tuple[Array, Prediction]:
        row, column = np.divmod(some, columns)
        around = ((row + REACH) * (columns + 2 * REACH) + column + REACH)[:, None] + steps
        present = known.take(around)
        neighbours = np.where(present, values.take(around), 0).astype(np.float32, copy=False)
        return some, predictor(neighbours, present.astype(np.float32), least)

    return map(work, np.array_split(pixels, len(pixels) // 4096 + 1))


def predict(
    picture: Array, known: Array, pixels: Array, *, learned: bool = True
) -> tuple[Array, Array]:
    """The mean and standard deviation of the flat indices `pixels`, from `known` neighbours."""
    predictor = learned_predictor if learned else plain_predictor
    parts = predictions(predictor, picture, known, pixels, least_spread(picture, known))
    mean, width = np.hstack([(part.expected(), part.width()) for _, part in parts])
    return mean, width


def fill(picture: Array, trust: Array, *, learned: bool = True) -> tuple[Array, Array]:
    """The picture with predictions standing in as far as `trust` is below 1, and their std.

    A pixel of no trust may hold anything, even NaN.
    """
    known = trust > 0.5
    if not known.any():
        return picture, np.ones_like(picture)
    filled = picture.astype(np.result_type(picture, np.float32))
    width = np.zeros(picture.shape, np.float32)
    doubted = trust < 1
    if not doubted.any():
        return filled, width
    filled[trust <= 0] = 0
    deep = ~dilate(dilate(known))
    if deep.any():
        # Deep inside a hole nothing is near enough, and the picture's own contrast is the error.
        smooth = spread_into_holes(np.where(known, filled, 0), known)
        filled[deep], width[deep] = smooth[deep], 0.5 * filled[known].std()
    pixels = np.flatnonzero(doubted & ~deep)
    mean, width.flat[pixels] = predict(filled, known, pixels, learned=learned)
    share = trust.flat[pixels]
    filled.flat[pixels] = share * filled.flat[pixels] + (1 - share) * mean
    return filled, width


def least_spread(picture: Array, seen: Array) -> float:
    """A difference too small to mean anything, so that a flat patch is not predicted exactly."""
    rows = np.flatnonzero(seen.any(axis=1))[:: 1 + picture.size // SAMPLE]
    values = picture[rows][seen[rows]].astype(np.float64)
    if not values.size:
        return 1.0
    steps = np.abs(np.diff(values))
    span = float(np.ptp(np.quantile(values, [0.02, 0.98]))) or float(np.ptp(values)) or 1.0
    return min(span / 800, 0.3 * float(np.median(steps[steps > 0]))) if steps.any() else span / 800


def describe(values: Array, seen: Array, least: float) -> tuple[Array, Array, Array]:
    """Rows of neighbours as features free of gain and offset, with that offset and that gain."""
    nearness = seen * _NEARNESS
    total = nearness.sum(axis=1) + np.float32(1e-9)
    centre = np.einsum("ij,ij->i", values, nearness) / total
    deviation = (values - centre[:, None]) * seen
    spread = np.einsum("ij,ij->i", np.abs(deviation), nearness) / total + np.float32(least)
    deviation /= spread[:, None]
    return np.concatenate([deviation.clip(-12, 12), 1 - seen], axis=1), centre, spread


def learned_predictor(values: Array, seen: Array, least: float) -> Prediction:
    """The prediction of a small network, fitted to photographs by maximum likelihood."""
    features, centre, spread = describe(values, seen, least)
    *hidden, (last_matrix, last_bias) = _layers()
    for matrix, bias in hidden:
        features = features @ matrix
        features += bias
        np.maximum(features, 0, out=features)
    log_weight, mean, log_scale = np.split((features @ last_matrix + last_bias).T.copy(), 3)
    weight = np.exp(log_weight - log_weight.max(axis=0))
    scale = spread * np.exp(log_scale.clip(-5, 6))
    return Prediction(weight / weight.sum(axis=0), centre + spread * mean, scale)


def plain_predictor(values: Array, seen: Array, least: float) -> Prediction:
    """With no weights: a pixel continues along one of four directions, likeliest the smoothest."""
    _, centre, spread = describe(values, seen, least)
    means, scales = [], []
    for ends, (here, there) in _DIRECTIONS:
        count = seen[:, ends].sum(axis=1)
        means.append(((values * seen)[:, ends].sum(axis=1) + 0.01 * centre) / (count + 0.01))
        # The median step, which a few spikes among the neighbours do not move.
        steps = np.abs(values[:, here] - values[:, there])
        steps = np.where(seen[:, here] * seen[:, there], steps, spread[:, None])
        scales.append((0.7 * np.median(steps, axis=1) + least) * (3 - count))
    scale = np.array(scales)
    weight = (scale.min(axis=0) / scale) ** 3
    weight *= 0.95 / weight.sum(axis=0)
    # Corners and specks continue in no direction.
    weight = np.vstack([weight, np.full_like(centre, 0.05)])
    return Prediction(weight, np.array([*means, centre]), np.vstack([scale, spread]))


def _direction(step: tuple[int, int]) -> tuple[list[int], Array]:
    """The two neighbours along `step`, and all pairs of near neighbours that far apart."""
    place = {(y, x): number for number, (y, x) in enumerate(OFFSETS) if max(abs(y), abs(x)) < 3}
    pairs = [(place[y, x], place.get((y + step[0], x + step[1]))) for y, x in place]
    ends = [place[step], place[-step[0], -step[1]]]
    return ends, np.array([pair for pair in pairs if pair[1] is not None]).T


_DIRECTIONS = [_direction(step) for step in ((0, 1), (1, 0), (1, 1), (1, -1))]


@cache
def _layers() -> list[tuple[Array, Array]]:
    with np.load(Path(__file__).parent / "neighbours.npz") as stored:
        return [(stored[f"matrix{n}"], stored[f"bias{n}"]) for n in range(len(stored) // 2)]
