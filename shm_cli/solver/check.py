"""Do the readings belong to these patterns? A wrong set-up yields a picture too, but a false one.

The tests serve every engine. They rest on a scene being smoother than chance, with its detail
along edges.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.numerics.arrays import Array
from shm_cli.numerics.filters import mean_square, slope_energy, smooth
from shm_cli.operators.base import Operator
from shm_cli.solver.residual import Doubt, judge_residual
from shm_cli.solver.shift import ADVICE, likelier_shift, shift_of_phase_steps

FEWEST_READINGS = 200
LOTS = 12
SURE = 4.0  # In σ of the lots.
UNEXPLAINED = (
    "the patterns explain the readings no better than chance, so the picture is probably false; "
    "unless noise drowns them, check that --matrix (or --operator, --ordering and --seed) is what "
    "was played, that the readings are in the patterns' order, and whether they need --pairs"
)


def check_operator(problem: Problem, result: Result, rng: Generator, readings: Array) -> Result:
    """`result`, with the verdict in its diagnostics and any doubt in its warnings.

    `readings` are the problem's as they were given, with the picture's mean still in them.
    """
    operator = problem.operator
    if operator.count < FEWEST_READINGS or min(operator.picture_shape) < 8:
        return result
    if not operator.local and (shift := shift_of_phase_steps(operator, readings)):
        doubt = Doubt("the readings are out of step with the patterns' phases", ADVICE[shift])
        return _with_doubt(result, doubt)
    if operator.psf is not None or operator.offset_free:
        return _with_doubt(result, judge_residual(problem, result))
    if operator.local:
        return result
    # Ranks, so that neither a spike nor one coarse pattern decides the matter alone.
    centred = problem.readings - np.median(problem.readings)
    ranked = np.sign(centred) * (np.abs(centred).argsort().argsort() / operator.count) ** 2

    diagnostics = dict(result.diagnostics)
    error = diagnostics.pop("held_out_error", None)
    if error is None:
        error = _held_out_error(operator, ranked, rng)
    # By chance alone, the share that a quarter of the readings seem to explain is about 4/m.
    explained = error < min(0.5, 1 - 64 / operator.count)
    explained = explained or _structure(operator, ranked, rng) > SURE
    ordered = operator.fineness() is not None  # Shifted by one, those still make a kind of picture.
    if (ordered or not explained) and (shift := likelier_shift(operator, readings)):
        better: str | None = ADVICE[shift]
    elif ordered:
        better = _better_ordering(operator, ranked, explained, rng)
    else:
        better = _better_layout(operator, ranked)

    warnings = [] if explained else [UNEXPLAINED]
    if better:
        warnings.append(f"the readings make a far likelier picture with {better}; try that")
    # The engine's own figure for the noise is what it could not explain.
    excess = 0 if problem.noise_std is None else result.noise_std - 2 * problem.noise_std
    if excess > 0.3 * math.sqrt(mean_square(problem.readings)):
        warnings.append("the picture misses the readings by far more than --noise-std allows")
    verdict = {"passed": not warnings, "held_out_error": error, "suggestion": better}
    diagnostics["operator_check"] = verdict
    return replace(result, diagnostics=diagnostics, warnings=(*result.warnings, *warnings))


def _with_doubt(result: Result, doubt: Doubt | None) -> Result:
    verdict = {
        "passed": not doubt,
        "held_out_error": None,
        "suggestion": doubt and doubt.suggestion,
    }
    warnings = [f"{doubt.finding}; try {doubt.suggestion}"] if doubt else []
    diagnostics = result.diagnostics | {"operator_check": verdict}
    diagnostics.pop("held_out_error", None)
    return replace(result, diagnostics=diagnostics, warnings=(*result.warnings, *warnings))


def _held_out_error(operator: Operator, readings: Array, rng: Generator) -> float:
    """How much of a quarter of the readings a rough picture from the rest fails to predict."""
    held = rng.random(operator.count) < 0.25
    predicted = operator.forward(smooth(operator.adjoint(readings * ~held), 2))[held]
    energies = mean_square(predicted) * mean_square(readings[held])
    return 1 - max(float(np.mean(predicted * readings[held])), 0) ** 2 / (energies or 1)


def _structure(operator: Operator, readings: Array, rng: Generator) -> float:
    """By how many σ the back projection is more like a scene than with the signs drawn by lot.

    This needs no prediction, so it also serves coarse orthogonal patterns, which cannot be
    predicted from each other.
    """

    def traits(values: Array) -> tuple[float, float]:
        picture = operator.adjoint(values)
        return _smoothness(picture), _unevenness(picture)

    lots = np.array([traits(readings * rng.choice([-1, 1], len(readings))) for _ in range(LOTS)])
    chance = lots.std(axis=0, ddof=1) + 0.003
    return float(np.max((traits(readings) - lots.mean(axis=0)) / chance))


def _smoothness(picture: Array) -> float:
    picture = picture - picture.mean()
    return math.log((mean_square(smooth(picture, 3)) + 1e-30) / (mean_square(picture) + 1e-30))


def _unevenness(picture: Array) -> float:
    """How much the detail gathers in some places, as it does along a scene's edges."""
    detail = smooth(slope_energy(picture), 3) + 1e-30
    return math.log(detail.mean()) - float(np.log(detail).mean())


def _better_layout(operator: Operator, readings: Array) -> str | None:
    """The option that lays the same pixels out as a far smoother picture, if there is one."""
    rows, columns = operator.picture_shape
    if rows == columns and operator.per_block is None:
        return None  # The other order only transposes the picture.
    others: list[Array]
    picture, option = operator.adjoint(readings), "the other --order (F for C, or C for F)"
    if operator.per_block is not None:
        side = operator.per_block.picture_shape[0]
        picture = picture[: rows - rows % side, : columns - columns % side]  # Whole blocks only.
        if picture.size < 4 * side**2:
            return None
        others = [
            picture.reshape(rows // side, side, -1, side).swapaxes(1, 3).reshape(picture.shape)
        ]
    else:  # The pixels may have been laid out row by row, or column by column.
        others = [picture.reshape(columns, rows), picture.T.reshape(rows, columns)]
        option += f", or --shape {columns}x{rows}"
    margin = 3 / math.sqrt(picture.size)
    return option if max(map(_smoothness, others)) > _smoothness(picture) + margin else None


def _better_ordering(
    played: Operator, readings: Array, explained: bool, rng: Generator
) -> str | None:
    """The ordering that suits the readings far better than `played`'s, if there is one."""

    def coarse_are_large(operator: Operator) -> float:
        return -float(np.corrcoef(np.asarray(operator.fineness()), np.abs(readings))[0, 1])

    best, least_structure = None, SURE
    to_beat = coarse_are_large(played) + 0.15 + 2 / math.sqrt(played.count)
    for option, other in played.reorderings().items():
        if not explained or coarse_are_large(other) > to_beat:
            structure = _structure(other, readings, rng)
            if structure > least_structure:
                best, least_structure = option, structure
    return best
