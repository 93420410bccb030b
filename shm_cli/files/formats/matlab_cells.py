"""What MAT files of every version share: classes, and names for the contents of cells."""

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np

from shm_cli.files.formats.base import Rank, Variable
from shm_cli.numerics.arrays import Array

NUMERIC = {"double": "f8", "single": "f4", "logical": "?", "sparse": "f8"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def worth_opening(names: list[str], wanted: str | None) -> list[str]:
    """The variable that `wanted` starts with, or else all. Looking into a cell takes time."""
    start = re.split(r"[.{(/]", wanted or "")[0]
    return [start] if start in names else names


def other(name: str, kind: str) -> Variable:
    """Something that holds no numbers of its own: text, an object, a table or a function."""
    what = f"{kind} array" if kind in ("char", "cell", "struct") else kind.replace("_", " ")
    return Variable(name, (), np.dtype("V"), list, unusable=f"a MATLAB {what}")


def entry_name(name: str, index: int, brackets: str) -> str:
    """As in MATLAB: `kernels{3}` or `runs(3)`, counted from 1 and down the columns."""
    return f"{name}{brackets[0]}{index + 1}{brackets[1]}"


def nested(entries: list[list[Variable]]) -> list[Variable]:
    """The contents of a cell or a struct array, which yield to a plain variable beside them."""
    return [replace(each, rank=Rank.NESTED) for entry in entries for each in entry]


def of_cell(name: str, shape: tuple[int, ...], entries: list[list[Variable]]) -> list[Variable]:
    """A cell array's contents, and itself as their stack if they are arrays of one size."""
    arrays = []
    for index, entry in enumerate(entries):
        if len(entry) == 1 and entry[0].name == entry_name(name, index, "{}"):
            place = ",".join(str(at + 1) for at in np.unravel_index(index, shape, order="F"))
            entry[0] = replace(entry[0], aliases=(f"{name}{{{place}}}", f"{name}.{index + 1}"))
            arrays += [] if entry[0].unusable or not math.prod(entry[0].shape) else entry
    contents = nested(entries)
    if len(arrays) == len(entries) == 1:
        return [replace(contents[0], aliases=(name, *contents[0].aliases))]
    if len(arrays) < len(entries) or len({each.shape for each in arrays}) != 1:
        whole = other(name, "cell")
        hint = f" (name an entry, such as {arrays[0].name})" if arrays else ""
        return [replace(whole, unusable=whole.unusable + hint), *contents]
    dtype = np.result_type(*{each.dtype for each in arrays})
    load = partial(_stack, arrays, dtype)
    return [
        Variable(name, (*arrays[0].shape, len(arrays)), dtype, load, rank=Rank.AUXILIARY),
        *contents,
    ]


def _stack(arrays: list[Variable], dtype: np.dtype) -> Array:
    loaded = [each.load() for each in arrays]
    dense = [each.toarray() if hasattr(each, "toarray") else each for each in loaded]
    return np.stack(dense, axis=-1, dtype=np.result_type(dtype, *{each.dtype for each in dense}))
