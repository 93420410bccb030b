"""Is each reading paired with its neighbour's pattern, as after one line too many or too few?"""

import math

import numpy as np

from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square, slope_energy
from shm_cli.operators.base import Operator

FEWEST_READINGS = 48
MARGIN = 1.5  # By chance, scores differ by about 0.5.
PHASE_STEPS = (3, 4)
ADVICE = {
    1: "the readings shifted by one, without the first (--skip-rows, if it is a heading)",
    -1: "the readings shifted by one, after a NaN (--no-heading, if a word is in its place)",
}


def likelier_shift(operator: Operator, readings: Array) -> int:
    """1 if the first reading is one too many, -1 if one is lost before it, and else 0."""
    if operator.local or np.iscomplexobj(readings) or np.isfinite(readings).sum() < FEWEST_READINGS:
        return 0
    if any(_plays_phase_steps(operator, steps) for steps in PHASE_STEPS):
        return shift_of_phase_steps(operator, readings)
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


def shift_of_phase_steps(operator: Operator, readings: Array) -> int:
    """The same for sinusoids, of which any shift makes a picture; 0 for other patterns.

    A frequency's steps add up to an even light, so their readings' sum is the same for all.
    """
    readings = readings / (np.nanmax(np.abs(readings)) or 1)
    for steps in PHASE_STEPS:
        groups = len(readings) // steps - 2
        if groups < 4:
            continue
        scatter = {}
        for shift in (0, 1, -1):
            sums = readings[shift % steps :][: groups * steps].reshape(groups, steps).sum(axis=1)
            scatter[shift] = float(np.nansum(np.diff(sums) ** 2))
        best, second, _ = sorted(scatter, key=scatter.__getitem__)
        beyond_chance = min(0.5, math.exp(-8 / math.sqrt(groups)))
        stands_out = scatter[best] < beyond_chance * scatter[second]
        if best and stands_out and _plays_phase_steps(operator, steps):
            return best
    return 0


def _plays_phase_steps(operator: Operator, steps: int) -> bool:
    """Whether each run of so many patterns adds up to the same, as far as rounding allows."""
    if operator.count % steps:
        return False
    weights = np.random.default_rng(0).standard_normal(operator.count // steps)
    weights -= weights.mean()
    by_run, across_runs = weights.repeat(steps), np.tile(weights, steps)
    return mean_square(operator.adjoint(by_run)) < 0.01 * mean_square(operator.adjoint(across_runs))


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
