"""Is each reading paired with its neighbour's pattern, as after one line too many or too few?"""

import math

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import slope_energy
from shm_cli.operators.base import Operator

FEWEST_READINGS = 48
MARGIN = 1.5  # By chance, scores differ by about 0.5.
ADVICE = {
    1: "the readings shifted by one, without the first (--skip-rows, if it is a heading)",
    -1: "the readings shifted by one, after a NaN (--no-heading, if a word is in its place)",
}


def likelier_shift(operator: Operator, readings: Array) -> int:
    """1 if the first reading is one too many, -1 if one is lost before it, and else 0."""
    if operator.local or np.iscomplexobj(readings) or np.isfinite(readings).sum() < FEWEST_READINGS:
        return 0
    centred = np.nan_to_num(readings - np.nanmedian(readings), posinf=0, neginf=0)
    centred /= np.abs(centred).max() or 1
    flat = operator.forward(np.ones(operator.picture_shape)).real.astype(np.float64)

    def shifted(shift: int) -> Array:
        return np.pad(centred, 2)[2 + shift :][: len(centred)]

    def score(shift: int) -> float:
        return _sparseness(operator, shifted(shift)) + _brightness(flat, shifted(shift))

    # Onto coarser patterns, any readings make a smoother picture, so that alone proves nothing.
    brighter = _brightness(flat, shifted(1)) > _brightness(flat, centred)
    scores = {shift: score(shift) for shift in ((0, -1, 1) if brighter else (0, -1))}
    best = max(scores, key=scores.__getitem__)
    # Where the patterns are wrong altogether, some shift is the best too, but none stands out.
    stands_out = scores[best] > scores[0] + MARGIN and scores[best] > score(2 * best) + MARGIN / 2
    return best if stands_out else 0


def _sparseness(operator: Operator, readings: Array) -> float:
    """Large if the back projection has little total variation, as a scene has."""
    # The largest reading is that of the mean, and would be all that is seen in any other place.
    detail = np.where(np.abs(readings) < 0.9 * np.abs(readings).max(), readings, 0)
    variation = np.sqrt(slope_energy(operator.adjoint(detail).real)).mean()
    return -math.log(variation + 1e-30) * math.sqrt(min(operator.count, operator.pixels))


def _brightness(flat: Array, readings: Array) -> float:
    """Large if the readings follow how much light each pattern lets through, with either sign."""
    flat = flat - flat.mean()
    if not (flat.any() and np.ptp(readings)):
        return 0.0
    witnesses = np.sum(flat**2) ** 2 / np.sum(flat**4)  # Of Hadamard's patterns, only the all-on.
    return abs(float(np.corrcoef(flat, readings)[0, 1])) * math.sqrt(witnesses)
