"""An operator from another library: SciPy's or PyLops's, or a sparse matrix."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import require_real, spell


class Linear(Operator):
    """Anything that `scipy.sparse.linalg.aslinearoperator` takes, on the pixels row by row."""

    def __init__(self, operator: Any, shape: Shape) -> None:
        self.picture_shape = shape
        self._operator = aslinearoperator(operator)
        require_real(self._operator.dtype, "the operator")
        self.count, columns = map(int, self._operator.shape)
        if columns != self.pixels:
            raise InputError(
                f"the operator takes {columns} pixels, "
                f"but a {spell(shape)} picture has {self.pixels}"
            )
        try:
            self.adjoint(np.zeros(self.count))
        except NotImplementedError:
            raise InputError("the operator has no adjoint; give it an rmatvec") from None

    # Both pass a float64 copy, because a caller's own code may expect that, or write into it.
    def _forward(self, picture: Array) -> Array:
        return self._operator.matvec(picture.astype(np.float64).ravel())

    def _adjoint(self, readings: Array) -> Array:
        readings = readings.astype(np.float64)
        return self._operator.rmatvec(readings).reshape(self.picture_shape)
