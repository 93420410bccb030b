"""What the readings of a blur with open edges tell of the scene beyond them."""

import math

import numpy as np

from shm_cli.core.problem import Problem
from shm_cli.engines.admm.data_step import BlurStep
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square
from shm_cli.operators.base import Operator
from shm_cli.operators.survey import Survey

CLEARLY = 0.87  # Of the squared error under open edges.
SMALLEST = 24
WIDE = 2  # Frames, in a canvas.


def is_lensless(operator: Operator, readings: Array) -> bool:
    """Whether the readings are light, and mostly from beyond the frame's own pixels.

    So few readings leave a haze over so large a canvas, unless the scene is held above 0.
    """
    if operator.psf is None or not operator.reorderings():
        return False
    light = all(np.quantile(each, 1e-3) > -0.05 * each.max() for each in (operator.psf, readings))
    return light and operator.restate(readings).operator.pixels > WIDE * operator.pixels


def likelier_edges(operator: Operator, readings: Array) -> tuple[str, Operator] | None:
    """The option for the closed edges that the readings were evidently made with, and its blur.

    A program may have mirrored or wrapped them, which is worth a few tenths of a decibel to know.
    Each kind of edge predicts the frame's outermost readings from the others.
    """
    others, shape = operator.reorderings(), operator.picture_shape
    if operator.psf is None or not others or min(shape) < SMALLEST:
        return None
    canvas = operator.restate(readings[None]).operator
    if canvas.pixels > WIDE * operator.pixels:  # So wide a blur makes every prediction poor.
        return None
    readings = readings / (np.abs(readings).max() or 1)
    readings = (readings - readings.mean()) / (readings.std() or 1)
    # The mean over the frame, since a level that is too low anywhere spoils every prediction.
    level = math.sqrt(mean_square(np.diff(np.diff(readings.reshape(shape), 2), 2, axis=0))) / 6
    rim = int(np.clip(_width(operator.psf) // 4, 2, min(shape) // 8))
    inside = np.pad(np.ones(np.subtract(shape, 2 * rim), bool), rim).ravel()
    surveyed = Survey(float(np.sum(operator.psf**2)), False, False, False)

    def error(blur: Operator) -> float:
        picture = BlurStep(Problem(blur.subset(inside), readings[inside], level), surveyed).start()
        return mean_square((readings - blur.forward(picture))[~inside])

    errors = {option: error(other) for option, other in others.items()}
    best = min(errors, key=errors.__getitem__)
    if errors[best] < CLEARLY * error(canvas):
        return best, others[best]
    return None


def _width(psf: Array) -> int:
    """That of the light, and not of its array. Deeper than a blur reaches, a mirror wins anyway."""
    profiles = (np.abs(psf).sum(axis=axis) for axis in (0, 1))
    return max(int(np.ptp(np.flatnonzero(each > 0.05 * each.max()))) + 1 for each in profiles)
