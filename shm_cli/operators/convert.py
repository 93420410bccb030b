"""From whatever a caller holds to an Operator."""

from typing import Any

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import checked_shape, spell
from shm_cli.operators.matrix import Matrix
from shm_cli.operators.patterns import square_shape


def as_operator(thing: Any, shape: Shape | None = None, count: int | None = None) -> Operator:
    """Take an Operator, an array of patterns, a sparse matrix, or SciPy's or PyLops's operator.

    Args:
        thing: An array may be M×N, N×M, M×H×W or H×W×M. A float32 one is not copied.
        shape: The picture's, unless `thing` knows it or the picture is square.
        count: The number of readings, which tells an array's layouts apart.
    """
    if shape is not None:
        shape = checked_shape(shape)
    if isinstance(thing, Operator):
        if shape not in (None, thing.picture_shape):
            own = spell(thing.picture_shape)
            raise InputError(f"the operator is for a {own} picture, not {spell(shape or ())}")
        return thing
    if hasattr(thing, "matvec") or hasattr(thing, "tocsr"):
        from shm_cli.operators.linear import Linear  # SciPy's import is slow.

        if shape is None and len(getattr(thing, "dims", ())) == 2:  # PyLops keeps the shape.
            shape = checked_shape(thing.dims)
        return Linear(thing, shape or square_shape(thing.shape[1]))
    return Matrix(thing, shape, count=count)
