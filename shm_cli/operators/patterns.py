"""Stored patterns, in any of the layouts that people use, as a matrix with one in each row."""

import math

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.core.memory import require_memory
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.numerics.threads import in_parallel
from shm_cli.operators.checks import require_real, spell


def as_stack(
    patterns: Array, shape: Shape | None = None, count: int | None = None, order: str = "C"
) -> Array:
    """A view of M×N, N×M, M×H×W or H×W×M patterns as M×H×W.

    Args:
        shape: The picture's. Flat patterns need it unless they are square.
        count: The number of readings, if known. It only chooses among the layouts.
        order: F if flat patterns run column by column. In a cube, F takes the last axis for M.
    """
    require_real(patterns.dtype, "the patterns")
    if patterns.ndim not in (2, 3) or not patterns.size:
        raise InputError(f"patterns must be M×N, M×H×W or H×W×M, not {spell(patterns.shape)}")
    if patterns.ndim == 3:
        return _orient_stack(patterns, shape, count, order)
    if _in_columns(patterns, shape, count):
        patterns = patterns.T
    height, width = shape or square_shape(patterns.shape[1])
    if patterns.shape[1] != height * width:
        side = math.isqrt(patterns.shape[1])
        blocks = side**2 == patterns.shape[1] and side < min(height, width)
        raise InputError(
            f"the patterns have {patterns.shape[1]} pixels, "
            f"but a {height}×{width} picture has {height * width}"
            + (f"; if they are for each block of it, give --block {side}" if blocks else "")
        )
    if order == "F":
        return patterns.reshape(-1, width, height).swapaxes(1, 2)
    return patterns.reshape(-1, height, width)


def as_matrix(stack: Array) -> Array:
    """M×H×W patterns as an M×N float32 matrix, copied once at most, and only if it must be."""
    count, height, width = stack.shape
    for view in (stack, np.moveaxis(stack, 0, -1)):
        if stack.dtype == np.float32 and view.flags.c_contiguous:
            return stack.reshape(count, height * width)
    require_memory(
        4 * stack.size,
        f"the {count}×{height * width} matrix",
        "Hadamard patterns need none with --operator hadamard",
    )
    # Keeping the pattern axis innermost, as MATLAB's matrices have it, saves a slow transpose.
    if abs(stack.strides[0]) == stack.itemsize:
        return _as_float32(np.moveaxis(stack, 0, -1)).reshape(-1, count).T
    return _as_float32(stack).reshape(count, -1)


def _as_float32(stack: Array) -> Array:
    """A row-major copy, made on all cores: for a large matrix it is a fair part of a run."""
    copy = np.empty(stack.shape, np.float32)
    parts = zip(np.array_split(copy, 16), np.array_split(stack, 16), strict=True)
    list(in_parallel(lambda part: np.copyto(*part, casting="unsafe"), parts))
    return copy


def square_shape(pixels: int) -> Shape:
    side = math.isqrt(pixels)
    if side * side != pixels:
        raise InputError(f"{pixels} pixels make no square picture; give its shape with --shape")
    return side, side


def _in_columns(patterns: Array, shape: Shape | None, count: int | None) -> bool:
    rows, columns = patterns.shape
    if shape is not None:
        return rows == shape[0] * shape[1] != columns
    return columns == count != rows and math.isqrt(rows) ** 2 == rows


def _orient_stack(patterns: Array, shape: Shape | None, count: int | None, order: str) -> Array:
    layouts = [patterns, np.moveaxis(patterns, -1, 0)]
    if shape is not None:
        exact = [stack for stack in layouts if stack.shape[1:] == shape]
        layouts = exact or [small for stack in layouts if (small := _shrunk(stack, shape)).size]
    if not layouts:
        raise InputError(
            f"the patterns are {spell(patterns.shape)}, but the picture is {spell(shape or ())}"
        )

    def likelihood(stack: Array) -> tuple[bool, bool, int]:
        return len(stack) == count, stack.shape[1] == stack.shape[2], len(stack)

    return max(layouts[::-1] if order == "F" else layouts, key=likelihood)


def _shrunk(stack: Array, shape: Shape) -> Array:
    """One value for each pixel of patterns that were drawn enlarged; empty if they were not."""
    (down, spare_rows), (across, spare_columns) = map(divmod, stack.shape[1:], shape)
    if not (spare_rows or spare_columns):
        samples = stack[[0, len(stack) // 2, -1]].reshape(3, shape[0], down, shape[1], across)
        if np.all(samples == samples[:, :, :1, :, :1]):
            return stack[:, ::down, ::across]
    return stack[:0]
