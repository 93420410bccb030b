"""The shape checks that operators share."""

from collections.abc import Sequence

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array


def spell(shape: Sequence[int]) -> str:
    """A shape as messages give it: 64×109."""
    return "×".join(map(str, shape)) or "a single number"


def floats(values: Array, shape: tuple[int, ...]) -> Array:
    """`values`, which must have `shape`, as float32 if they are that already and else float64."""
    values = np.asarray(values)
    if values.shape != shape:
        raise InputError(f"the operator takes {spell(shape)} values, not {spell(values.shape)}")
    return values if values.dtype == np.float32 else np.asarray(values, dtype=np.float64)


def require_real(dtype: np.dtype, what: str) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"{what} must hold real numbers, not {dtype}")
