"""Orthogonal matching pursuit (Tropp and Gilbert, 2007), by scikit-learn.

It starts from the scaling coefficients, which are not sparse. The number of further atoms is the
one that best predicts the held-out readings.
"""

import math
import warnings

import numpy as np
from numpy.random import Generator

from shm_cli.baselines.columns import columns
from shm_cli.baselines.holdout import HELD_SHARE, kept_readings, rms
from shm_cli.bases import make_basis
from shm_cli.core.extras import require
from shm_cli.core.method import Method
from shm_cli.core.problem import Problem
from shm_cli.core.result import Result
from shm_cli.engines.loop import Progress
from shm_cli.numerics.arrays import Array

_ATOMS_A_READING = 0.35  # The pursuit cannot find more, even in an exactly sparse signal.
_READINGS_FOR_ONE_SPLIT = 6000
_MOST_SPLITS = 4


def solve(problem: Problem, method: Method, rng: Generator, progress: Progress | None) -> Result:
    basis, readings = make_basis(problem.operator.picture_shape, method), problem.readings
    atoms = columns(problem.operator, basis, copies=3.5)
    most = max(1, int(_ATOMS_A_READING * len(readings)))
    given = basis.scaling if basis.scaling < most else 0
    errors = np.zeros(most + 1)
    # A greedy path's error is ragged, so a small problem holds out readings several times.
    for _ in range(min(_MOST_SPLITS, math.ceil(_READINGS_FOR_ONE_SPLIT / len(readings)))):
        kept = kept_readings(len(readings), rng)
        path = _pursue_after(given, np.compress(kept, atoms, axis=1), readings[kept], most)
        squares = np.square(path @ atoms[:, ~kept] - readings[~kept]).sum(axis=1)
        errors += np.pad(squares, (0, len(errors) - len(squares)), mode="edge")
    path = _pursue_after(given, atoms, readings, max(1, round(errors.argmin() / (1 - HELD_SHARE))))
    picture = basis.synthesise(path[-1])
    misfit = rms(problem.operator.forward(picture) - readings)
    return Result(picture, misfit, iterations=len(path) - 1, converged=True)


def _pursue_after(given: int, atoms: Array, readings: Array, most: int) -> Array:
    """`pursue`, with the first `given` atoms chosen beforehand and projected out of the rest."""
    first, rest = atoms[:given], atoms[given:]
    inverse = np.linalg.pinv(first)
    shares, own = rest @ inverse, readings @ inverse
    rest -= shares @ first
    path = pursue(rest, readings - own @ first, min(most, len(rest)))
    return np.hstack([own - path @ shares, path], dtype=np.float32)


def pursue(atoms: Array, readings: Array, most: int) -> Array:
    """The coefficients after 0, 1, ... `most` steps, a row each. `atoms` is overwritten."""
    linear_model = require("sklearn.linear_model", "compare", "the baseline omp")
    start = np.zeros((1, len(atoms)), dtype=np.float32)
    if not readings.any():
        return start
    # scikit-learn expects atoms of unit length.
    lengths = np.sqrt(np.einsum("km,km->k", atoms, atoms)).clip(np.finfo(np.float32).tiny)
    atoms /= lengths[:, None]
    with warnings.catch_warnings():
        # It warns when nothing is left to explain, and fills the rest of the path with zeros.
        warnings.filterwarnings("ignore", ".*ended prematurely", RuntimeWarning)
        path = linear_model.orthogonal_mp(
            atoms.T,
            readings.astype(np.float32),
            n_nonzero_coefs=most,
            copy_X=False,
            return_path=True,
        )
    path = path.reshape(len(atoms), -1).T
    return np.concatenate([start, path[path.any(axis=1)] / lengths], dtype=np.float32)
