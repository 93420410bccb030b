"""Were the readings of a blur with open edges made by a program, with mirrored or wrapped ones?

Knowing that is worth a few tenths of a decibel. Each kind of edge predicts the frame's outermost
readings from the others, and a closed one is taken only if it does so clearly better.
"""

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


def likelier_edges(operator: Operator, readings: Array) -> tuple[str, Operator] | None:
    """The option for the closed edges that the readings were evidently made with, and its blur."""
    others, shape = operator.reorderings(), operator.picture_shape
    if operator.psf is None or not others or min(shape) < SMALLEST:
        return None
    canvas = operator.restate(readings[None]).operator
    if canvas.pixels > 2 * operator.pixels:  # So wide a blur makes every prediction poor.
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
