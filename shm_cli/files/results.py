"""Writing a result in any format, as much like its input as that format allows."""

import math
import tempfile
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import IO, Self

import numpy as np
from numpy.typing import DTypeLike

from shm_cli.core.errors import InputError, UsageError
from shm_cli.files import formats
from shm_cli.files.atomic import check_writable, replacing, write_text, writing
from shm_cli.files.formats import Format
from shm_cli.files.formats.base import Output, Picture, finite_extent
from shm_cli.files.levels import Levels, Quantity, Stretch, choose_levels
from shm_cli.numerics.arrays import Array

__all__ = ["PictureWriter", "Stretch", "check_output", "encode_png", "write_picture"]


def check_output(path: str | Path, like: Picture | None = None, frames: int | None = None) -> None:
    """Refuse, before any work, a name under which the result could not be written.

    The result is like `like`, or else has `frames` frames.
    """
    format = _format_for(Path(path))
    if like is None:
        _check_holds(path, format, frames or 1, channels=1)
    else:
        _check_holds(path, format, like.frame_count, like.channels)
    check_writable(path)


def write_picture(
    path: str | Path,
    pixels: Array,
    like: Picture | None = None,
    quantity: Quantity = "picture",
    dtype: DTypeLike | None = None,
) -> Stretch | None:
    """Write one frame, and return the stretch if the format needed one. See `PictureWriter`."""
    with PictureWriter(path, like, quantity, dtype) as writer:
        writer.add(pixels)
    return writer.stretch


def encode_png(pixels: Array, low: float, high: float) -> bytes:
    """An 8-bit PNG in which `low` is black and `high` is white."""
    return bytes(formats.PNG.module().encode(Levels.stretched(low, high, 8).encode(pixels)))


class PictureWriter:
    """Takes a result frame by frame, and writes the file when its `with` block ends well.

    A stack's frames wait in a nameless file beside the result, since one stretch must serve them
    all and is known only after the last.

    Args:
        path: Its suffix picks the format.
        like: The input, which gives the type, the alpha channel and the header.
        quantity: A "map", of standard deviations or spikes, is signed and finer than the input's
            levels, so it takes neither their type nor alpha.
        dtype: Without `like`, the type of the picture that was measured. Without either, the gain
            is unknown.
        metadata: Without `like`, what a format's writer may take over from the input.

    Attributes:
        stretch: After the block, how the file's levels map to the data, unless they are the same.
    """

    def __init__(
        self,
        path: str | Path,
        like: Picture | None = None,
        quantity: Quantity = "picture",
        dtype: DTypeLike | None = None,
        metadata: dict[str, object] | None = None,
    ) -> None:
        self._metadata = metadata or {}
        self.stretch: Stretch | None = None
        self._path = Path(path)
        self._format = _format_for(self._path)
        self._like = like
        self._quantity = quantity
        self._known = Levels.plain(dtype) if dtype is not None else None
        self._first = np.empty(0)
        self._rest: IO[bytes] | None = None
        self._count = 0
        self._low, self._high = math.inf, -math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._write()
        finally:
            if self._rest is not None:
                with writing(self._path):
                    self._rest.close()

    def add(self, frame: Array) -> None:
        """Take the next frame, in the data's units. A real format gets the magnitude.

        The frame may be kept without a copy, so it must not be changed afterwards.
        """
        if np.iscomplexobj(frame) and not self._format.complex:
            frame = np.abs(frame)
        frame = np.asarray(frame, dtype=complex if np.iscomplexobj(frame) else float, order="C")
        low, high = finite_extent(frame.real)
        self._low, self._high = min(self._low, low), max(self._high, high)
        if self._count == 0:
            self._first = frame
        elif frame.shape != self._first.shape:
            raise ValueError(f"a frame of shape {frame.shape} follows {self._first.shape}")
        else:
            with writing(self._path):
                if self._rest is None:
                    self._path.parent.mkdir(parents=True, exist_ok=True)
                    self._rest = tempfile.TemporaryFile(dir=self._path.parent)  # noqa: SIM115
                self._rest.write(frame.data)
        self._count += 1

    def _frames(self) -> Iterator[Array]:
        return map(self._frame, range(self._count))

    def _frame(self, number: int) -> Array:
        if number == 0 or self._rest is None:
            return self._first
        self._rest.seek((number - 1) * self._first.nbytes)
        stored = self._rest.read(self._first.nbytes)
        return np.frombuffer(stored, self._first.dtype).reshape(self._first.shape)

    def _planes(self, like: Picture) -> Iterator[Array]:
        """Each channel of each frame, in the input's order."""
        numbers = np.arange(self._count * like.channels).reshape(*like.stack, like.channels)
        for number in np.moveaxis(numbers, -1, like.planes_at or 0).flat:
            frame, channel = divmod(int(number), like.channels)
            yield np.ascontiguousarray(self._frame(frame)[..., channel])

    def _write(self) -> None:
        like, format = self._like, self._format
        shape: tuple[int, ...] = self._first.shape
        if self._count == 0 or (like is not None and self._count != like.frame_count):
            raise ValueError(f"{self._path} was given {self._count} frames, not all of them")
        _check_holds(self._path, format, self._count, math.prod(shape[2:]))
        extent = (self._low, self._high) if self._low <= self._high else (0.0, 0.0)
        if np.iscomplexobj(self._first):
            levels = Levels.plain(complex)
        elif like is None:
            levels = choose_levels(format, self._quantity, extent, self._known, lambda: extent)
        else:
            own = Levels(like.dtype, like.bits)
            levels = choose_levels(format, self._quantity, extent, own, lambda: like.extent)
        self.stretch = levels.stretch

        frames = map(levels.encode, self._frames())
        stack: tuple[int, ...] = (self._count,) if self._count > 1 else ()
        axes = "Q" * len(stack)
        if like is not None:
            stack = like.with_planes(like.stack, like.channels)
            axes = "".join(like.with_planes(tuple(like.axes), "C"))
            if like.planes_at is not None and format.stacks:
                frames, shape = map(levels.encode, self._planes(like)), like.shape
        if len(shape) == 1 and not format.arrays:
            frames, shape = map(np.atleast_2d, frames), (1, *shape)
        alpha = like is not None and like.alpha and format.alpha and self._quantity == "picture"
        if like is not None and alpha:
            frames = map(_with_alpha, frames, like.samples(), repeat(like), repeat(levels))
            shape = (*like.shape, like.channels + 1)
        output = Output(
            suffix=self._path.suffix.lower(),
            frames=frames,
            shape=shape,
            dtype=levels.dtype,
            bits=levels.bits,
            alpha=alpha,
            stack=stack,
            axes=axes,
            stack_last=format is formats.MAT or (like is not None and like.stack_last),
            metadata=self._metadata | _metadata(like, self._quantity),
            is_map=self._quantity == "map",
        )
        with replacing(self._path) as file:
            try:
                format.module().write(file, output)
            except InputError as error:
                raise InputError(f"{self._path}: {error}") from error
            if format.header:
                write_text(self._path.with_suffix(format.header), format.module().header(output))


def _format_for(path: Path) -> Format:
    format = formats.by_suffix(path)
    if format is None or formats.suffix_of(path).lower() not in format.suffixes:
        known = ", ".join(each.suffixes[0] for each in formats.FORMATS if each.suffixes)
        raise UsageError(f"{path}: the name must end in one of {known}")
    try:
        format.module()
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from error
    return format


def _check_holds(path: str | Path, format: Format, frames: int, channels: int) -> None:
    if frames > 1 and not format.stacks:
        misfit = f"a stack of {frames} frames"
    elif channels > 1 and (format is formats.TEXT or (channels != 3 and format.depth in (8, 16))):
        misfit = f"{channels} channels"
    else:
        return
    raise UsageError(f"{path}: {format.title} cannot hold {misfit}; write .tif or .npy")


def _with_alpha(frame: Array, original: Array, like: Picture, levels: Levels) -> Array:
    alpha = original[..., -1]
    if levels.stretch:
        # Only the usual integer depths say by their type what opaque is.
        typed = like.dtype.kind != "f" and like.bits <= 16
        opaque = like.value_range()[1] if typed else max(1.0, float(alpha.max()))
        levels = Levels.stretched(0.0, opaque, levels.bits)
    return np.dstack([frame, levels.encode(alpha)])


def _metadata(like: Picture | None, quantity: Quantity) -> dict[str, object]:
    if like is None:
        return {}
    if quantity == "picture":
        packed = like.bits in (1, 2, 4) and like.channels == 1
        return like.metadata | ({"grey_depth": like.bits} if packed else {})
    # A map lies on the same sky or slide as its picture, but has neither its depth nor its colours.
    calibration = ("fits", "hdf5", "tiff", "tiff_tags", "ome", "imagej")
    return {key: value for key, value in like.metadata.items() if key in calibration}
