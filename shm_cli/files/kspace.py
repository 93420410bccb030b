"""Reading k-space: a complex array, or a stack of them."""

import re
from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files import formats, variables
from shm_cli.files.formats import Format, cfl
from shm_cli.files.formats.base import Variable
from shm_cli.files.notes import note
from shm_cli.files.pictures import frames_are_last
from shm_cli.files.sources import Source, reading
from shm_cli.numerics.arrays import Array
from shm_cli.operators.checks import spell

_COILS = "several coils are not supported; compress them to one first, as `bart cc -p 1` does"


class StoredKSpace(NamedTuple):
    """Slices × H × W; where the format has both origins, if it says; and what a result keeps."""

    frames: Array
    origin: str | None
    metadata: dict[str, Any]


def read_kspace(spec: str, taken: Container[str | None] = ()) -> StoredKSpace:
    """`taken` are the file's variables that have other roles, as `FILE:name`."""
    source = Source.parse(spec)
    with reading(source):
        format = formats.identify(source.path)
        if format.tabular or not format.arrays:
            raise InputError(_not_complex(f"is {format.title}"))
        found = format.module().variables(source)
        if source.name is None and len(found) > 1:
            found = _likeliest([each for each in found if f"{spec}:{each.name}" not in taken])
        variable = variables.choose(found, source, "k-space", None)
        sizes = variable.metadata.get("bart", ())
        if len(sizes) > cfl.COIL_AXIS and sizes[cfl.COIL_AXIS] > 1:
            raise InputError(f"holds {sizes[cfl.COIL_AXIS]} coils, and {_COILS}")
        values = _as_complex(np.squeeze(variables.load(variable, complex_ok=True)))
        axis = None if values.ndim == 2 else _slice_axis(values, format)
    frames = (values[None] if axis is None else np.moveaxis(values, axis, 0)).astype(complex)
    if format is formats.CFL:  # A result has its slices last.
        return StoredKSpace(frames, "centre", {"bart": sizes if axis in (None, 2) else ()})
    return StoredKSpace(frames, None, {})


def _likeliest(found: list[Variable]) -> list[Variable]:
    """The complex planes, and of several those that are named like k-space."""
    planes = [
        each
        for each in found
        if variables.is_usable(each) and sum(side > 1 for side in each.shape) > 1
    ]
    # The header of a MAT file does not say which arrays are complex.
    planes = [
        each for each in planes if np.iscomplexobj(variables.load(each, complex_ok=True))
    ] or planes
    named = [each for each in planes if re.search(r"(^|[^a-z])k", each.name.lower())]
    if len(likeliest := named or planes or found) == 1:
        note(f"took {likeliest[0].name} as the k-space")
    return likeliest


def _as_complex(values: Array) -> Array:
    if values.dtype.kind != "c":
        if values.ndim == 3 and len(values) == 2 != values.shape[-1]:
            which, (real, imaginary) = "first", values
        elif values.ndim >= 3 and values.shape[-1] == 2:
            which, (real, imaginary) = "last", np.moveaxis(values, -1, 0)
        else:
            raise InputError(_not_complex("holds real numbers"))
        values = real + 1j * imaginary
        note(f"took the {which} axis for the real and the imaginary part")
    if values.ndim < 2:
        raise InputError(
            f"holds a list of {values.size}, but k-space is an array of the picture's shape, "
            "with 0 or NaN where nothing was measured"
        )
    if values.ndim > 3:
        raise InputError(f"is {spell(values.shape)}, so it seems to have coils, and {_COILS}")
    return values


def _slice_axis(values: Array, format: Format) -> int:
    """The format's usual one, unless the energy peaks along it as it does along k-space's axes."""
    squares = np.nan_to_num(np.abs(values) ** 2, posinf=0)
    energies = [squares.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1))]
    peaks = [each.max() / (each.mean() or 1) for each in energies]
    axis = 2 if frames_are_last(values.shape, format) else 0
    axis = axis if peaks[axis] <= 2 * min(peaks) else int(np.argmin(peaks))
    along = np.sort(energies[axis])
    if len(along) >= 8 and along[-1] > 3 * along[-4] > 0:
        raise InputError(
            "seems to be k-space along all three axes; transform one of them back first, "
            "as `bart fft -i` does, to get slices"
        )
    note(f"took the k-space for {len(along)} slices along its axis {axis}")
    if format is not formats.CFL:
        note(f"if they are coils: {_COILS}")
    return axis


def _not_complex(finding: str) -> str:
    return (
        f"{finding}, but k-space is complex, in .npy, .npz, .mat, HDF5 or .cfl; "
        "a single-pixel camera's readings need --frequencies"
    )
