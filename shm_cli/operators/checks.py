"""The shape checks that operators share."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array, Shape


def spell(shape: Sequence[int]) -> str:
    """A shape as messages give it: 64×109."""
    return "×".join(map(str, shape)) or "a single number"


def checked_shape(shape: Any) -> Shape:
    sides = np.asarray(shape)
    if sides.shape != (2,) or sides.dtype.kind not in "iu" or sides.min() < 1:
        raise InputError(f"a picture's shape must be two positive integers, not {shape!r}")
    return int(sides[0]), int(sides[1])


def checked_count(count: Any) -> int:
    if not isinstance(count, Integral) or int(count) < 1:
        raise InputError(f"the number of patterns must be a positive integer, not {count!r}")
    return int(count)


def require_order(order: str) -> None:
    require_choice("order", order, ("C", "F"))


def require_choice(name: str, value: object, choices: Sequence[object]) -> None:
    if value not in choices:
        listed = f"{', '.join(map(str, choices[:-1]))} or {choices[-1]}"
        raise InputError(f"{name} must be {listed}, not {value!r}")


def numbers(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Like `floats`, but they may be complex."""
    values = np.asarray(values)
    return values if values.dtype.kind == "c" and values.shape == shape else floats(values, shape)


def floats(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """`values`, which must have `shape`, as float32 if they are that already and else float64."""
    values = np.asarray(values)
    if values.shape != shape:
        raise InputError(f"the operator takes {spell(shape)} values, not {spell(values.shape)}")
    require_real(values.dtype, "what an operator takes")
    return values if values.dtype == np.float32 else np.asarray(values, dtype=np.float64)


def require_real(dtype: np.dtype, what: str) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"{what} must hold real numbers, not {dtype}")
