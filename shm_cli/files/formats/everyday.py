"""JPEG and BMP, and for reading also GIF, WebP, PNM and animated PNG, through imageio."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import imageio.v3 as iio
import numpy as np
from PIL import Image

from shm_cli.core.errors import InputError
from shm_cli.files.formats import BMP, identify, orientation
from shm_cli.files.formats.base import Output, Picture, with_channel_axis
from shm_cli.files.limits import check_frame
from shm_cli.files.sources import Source
from shm_cli.numerics.arrays import Array

_JPEG_MAX_SIDE = 65500
# Pillow's modes that are read as they are. It opens a 16-bit PGM as "I".
_PLAIN = {"L": "u1", "LA": "u1", "RGB": "u1", "RGBA": "u1", "I;16": "u2", "I": "u2", "F": "f4"}


def open_picture(source: Source) -> Picture:
    """Describe a picture from its header. Palettes and CMYK become RGB."""
    with _opened(source.path) as image:
        # A BMP has no orientation, and with that comes its palette, on which old Pillows fail.
        header = image.metadata(index=0, exclude_applied=identify(source.path) is BMP)
        width, height = header["shape"]
        check_frame((height, width), samples=1, sample_bytes=4)
        count = image.properties().n_images or 1
        mode = _plain_mode(image, header, count)
    turn = header.get("Orientation", 1)
    dtype = np.dtype(_PLAIN[mode])
    kept = ("dpi", "icc_profile") if mode == header["mode"] else ("dpi",)
    return Picture(
        source,
        orientation.upright_shape(height, width, turn),
        dtype,
        bits=8 * dtype.itemsize,
        decode=partial(_decode, source.path, mode, count, turn),
        channels=3 if mode.startswith("RGB") else 1,
        alpha=mode.endswith("A"),
        stack=(count,) if count > 1 else (),
        metadata={
            "grey_depth": 1 if header["mode"] == "1" else 8,
            "pillow": {key: header[key] for key in kept if header.get(key)},
        },
    )


def write(file: BinaryIO, output: Output) -> None:
    """Write one frame as BMP, or as JPEG of a quality that keeps what was recovered."""
    frame = next(output.frames)
    options = output.metadata.get("pillow", {})
    if output.suffix != ".bmp":
        if max(frame.shape) > _JPEG_MAX_SIDE:
            raise InputError(f"JPEG holds at most {_JPEG_MAX_SIDE} pixels a side")
        options = {**options, "quality": 95, "subsampling": "4:4:4"}
    elif output.alpha:
        # Pillow writes the old BMP header, under which readers ignore alpha.
        rgba = frame if frame.shape[-1] == 4 else frame[..., [0, 0, 0, 1]]
        file.write(imagecodecs.bmp_encode(np.ascontiguousarray(rgba)))
        return
    elif output.metadata.get("grey_depth") == 1:
        frame = frame > 127
    file.write(iio.imwrite("<bytes>", frame, plugin="pillow", extension=output.suffix, **options))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # Pillow's own limit on pixels is below ours. imageio gets a file, not a name, because it
    # reads some names as addresses or archives.
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        with path.open("rb") as file:
            try:
                image = iio.imopen(file, "r", plugin="pillow")
            except OSError as error:
                message = "the file is damaged, cut short, or of a rare kind such as 12-bit JPEG"
                raise InputError(message) from error
            with image:
                yield image
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def _plain_mode(image: Any, header: dict[str, Any], count: int) -> str:
    mode = str(header["mode"])
    if mode in _PLAIN:
        return mode
    if mode == "1":
        return "L"
    alpha = "A" if "transparency" in header else ""
    if mode == "P" and count == 1:
        colours = image.read(index=0, mode="RGB")
        if (colours == colours[..., :1]).all():
            return "L" + alpha
    return "RGB" + alpha


def _decode(path: Path, mode: str, count: int, turn: int) -> Iterator[Array]:
    with _opened(path) as image:
        for index in range(count):
            samples = image.read(index=index, mode=mode).astype(_PLAIN[mode], copy=False)
            yield orientation.upright(with_channel_axis(samples), turn)
