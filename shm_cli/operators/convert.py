"""From whatever a caller holds to an Operator."""

from typing import Any

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import spell
from shm_cli.operators.dense import Dense
from shm_cli.operators.patterns import as_matrix, as_stack, square_shape


def as_operator(thing: Any, shape: Shape | None = None, count: int | None = None) -> Operator:
    """Take an Operator, an array of patterns, a sparse matrix, or SciPy's or PyLops's operator.

    Args:
        thing: An array may be M×N, N×M, M×H×W or H×W×M. A float32 one is not copied.
        shape: The picture's, unless `thing` knows it or the picture is square.
        count: The number of readings, which tells an array's layouts apart.
    """
    if shape is not None:
        shape = _checked(shape)
    if isinstance(thing, Operator):
        if shape not in (None, thing.shape):
            raise InputError(
                f"the operator is for a {spell(thing.shape)} picture, not {spell(shape or ())}"
            )
        return thing
    if hasattr(thing, "matvec") or hasattr(thing, "tocsr"):
        from shm_cli.operators.linear import Linear  # SciPy's import is slow.

        if shape is None and len(getattr(thing, "dims", ())) == 2:  # PyLops keeps the shape.
            shape = _checked(thing.dims)
        return Linear(thing, shape or square_shape(thing.shape[1]))
    stack = as_stack(np.asarray(thing), shape, count)
    return Dense(as_matrix(stack), (stack.shape[1], stack.shape[2]))


def _checked(shape: Any) -> Shape:
    sides = np.asarray(shape)
    if sides.shape != (2,) or sides.dtype.kind not in "iu" or sides.min() < 1:
        raise InputError(f"a picture's shape must be two positive integers, not {shape!r}")
    return int(sides[0]), int(sides[1])
