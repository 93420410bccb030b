"""Opening a picture or a stack in any format."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files import formats, variables
from shm_cli.files.formats import Format
from shm_cli.files.formats.base import Picture, Variable, frame_index, with_channel_axis
from shm_cli.files.limits import check_array, check_frame
from shm_cli.files.measurements import holds_measurements
from shm_cli.files.notes import collecting
from shm_cli.files.sources import Source, Spec, reading
from shm_cli.numerics.arrays import Array

__all__ = ["Picture", "open_picture"]

_MAX_CHANNELS = 4
# For the types that no image format has: booleans, long doubles and complex numbers.
_STAND_INS = {"?": "B", "g": "d", "F": "f", "D": "d"}


def open_picture(spec: Spec, magnitude: bool = False) -> Picture:
    """Read a picture's header and check its size. Its pixels are read when they are asked for.

    Complex pixels are refused, unless their `magnitude` will do.
    """
    source = Source.parse(spec)
    with reading(source):
        format = formats.identify(source.path)
        if format is formats.NPZ and holds_measurements(str(source)):
            raise InputError("holds readings, not a picture; give it to cs-recover --measurements")
        if format.arrays:
            found = format.module().variables(source)
            with collecting() as notes:
                variable = variables.choose(found, source, "picture", _could_be_picture)
            if magnitude:
                variable = replace(variable, load=partial(_magnitude, variable), part=None)
            picture = _from_array(source, format, variable, notes)
        elif source.name is None or format is formats.TIFF:
            picture = format.module().open_picture(source)
        else:
            raise InputError(f"{format.title} has no named parts; leave out ':{source.name}'")
        check_frame(picture.shape, picture.channels + picture.alpha, picture.dtype.itemsize)
        check_array(picture.stack + picture.shape, entry_bytes=0)
    return picture


def _magnitude(variable: Variable) -> Array:
    values: Array = variables.load(variable, complex_ok=True)
    return np.abs(values) if values.dtype.kind == "c" and values.imag.any() else values


def _could_be_picture(shape: tuple[int, ...]) -> bool:
    return sum(length > 1 for length in shape) >= 2


def frames_are_last(shape: tuple[int, ...], format: Format) -> bool:
    """Whether an array of three axes, none of them for channels, has its frames on the last."""
    has_channels, stack_last = _layout(shape, format)
    return has_channels or stack_last or format is formats.CFL


def _layout(shape: tuple[int, ...], format: Format) -> tuple[bool, bool]:
    """Whether an array has a channel axis, and whether its frames are stacked along the last."""
    if len(shape) == 2 or format in (formats.FITS, formats.NETCDF):
        return False, False
    matlab = format in (formats.MAT, formats.MAT73, formats.CFL)
    if (shape[2] == 3) if matlab else (shape[-1] <= _MAX_CHANNELS):
        return True, matlab and len(shape) > 3
    # Arrays travel between MATLAB and Python, so square frames outrank either's custom.
    if len(shape) == 3 and shape[0] != shape[2] and shape[1] in (shape[0], shape[2]):
        return False, shape[0] == shape[1]
    return False, matlab


def _from_array(source: Source, format: Format, variable: Variable, notes: list[str]) -> Picture:
    shape = variable.shape
    if len(shape) < 2:
        raise InputError(f"holds a list of length {math.prod(shape)}, not a picture")
    has_channels, stack_last = _layout(shape, format)
    axes = 3 if has_channels else 2
    frame = shape[:axes] if stack_last else shape[-axes:]
    stack = shape[axes:][::-1] if stack_last else shape[:-axes]
    samples = frame[2] if has_channels else 1
    alpha = samples == 4
    notes += variable.notes
    left_out = f"the result leaves out the file's {', '.join(variable.left_out)}"
    binary = variable.dtype.kind == "b"
    dtype = np.dtype(_STAND_INS.get(variable.dtype.char, variable.dtype.char))
    return Picture(
        source,
        (frame[0], frame[1]),
        dtype,
        bits=1 if binary else 8 * dtype.itemsize,
        decode=partial(_frames, variable, stack, stack_last),
        channels=samples - alpha,
        alpha=alpha,
        stack=stack,
        stack_last=stack_last,
        metadata={
            "variable": "picture" if format.tabular else variable.name or "picture",
            **variable.metadata,
        },
        notes=tuple(notes),
        result_notes=(left_out,) if variable.left_out else (),
        warnings=("the fourth channel is taken as alpha and left as it is",) * alpha,
    )


def _frames(variable: Variable, stack: tuple[int, ...], stack_last: bool) -> Iterator[Array]:
    read = variable.part or variables.load(variable).__getitem__
    for position in np.ndindex(stack):
        frame = variables.real(read(frame_index(position, stack_last)))
        yield with_channel_axis(frame.view(np.uint8) if frame.dtype.kind == "b" else frame)
