"""PNG, through libpng, which unlike Pillow keeps all 16 bits of a colour picture."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.formats import orientation
from shm_cli.files.formats.base import Output, Picture, with_channel_axis
from shm_cli.files.sources import Source
from shm_cli.numerics.arrays import Array

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER = struct.Struct(">IIBBBBB")
_HEADER_END = len(_SIGNATURE) + 12 + _HEADER.size
_PALETTE, _COLOUR, _ALPHA = 1, 2, 4  # The bits of the header's colour type.
_APPEARANCE = (b"gAMA", b"cHRM", b"sRGB", b"iCCP", b"pHYs")


def open_picture(source: Source) -> Picture:
    """Describe a PNG from its chunks. Fewer than 8 bits are spread over 0 to 255."""
    chunks = _side_chunks(source.path)
    if b"acTL" in chunks:
        from shm_cli.files.formats import everyday

        return everyday.open_picture(source)  # An animation, which libpng does not decode.
    width, height, depth, colour_type, *_ = _HEADER.unpack(chunks[b"IHDR"])
    palette = chunks[b"PLTE"] if colour_type & _PALETTE else b""
    grey_palette = bool(palette) and palette[0::3] == palette[1::3] == palette[2::3]
    turn = _orientation(chunks[b"eXIf"]) if b"eXIf" in chunks else 1
    kept = [name for name in _APPEARANCE if not (grey_palette and name == b"iCCP")]
    return Picture(
        source,
        orientation.upright_shape(height, width, turn),
        np.dtype(np.uint16 if depth == 16 else np.uint8),
        bits=max(depth, 8),
        decode=partial(_decode, source.path, grey_palette, turn),
        channels=3 if colour_type & _COLOUR and not grey_palette else 1,
        alpha=bool(colour_type & _ALPHA or chunks.get(b"tRNS")),
        metadata={
            "grey_depth": 8 if colour_type & _COLOUR else depth,
            "png_chunks": {name: chunks[name] for name in kept if name in chunks},
        },
    )


def write(file: BinaryIO, output: Output) -> None:
    """Write one frame, with the input's gamma, colour profile and pixel size."""
    frame = next(output.frames)
    depth = output.metadata.get("grey_depth", 8)
    data = _encode_packed(frame, depth) if depth < 8 and frame.ndim == 2 else encode(frame)
    file.write(data[:_HEADER_END])
    for name, body in output.metadata.get("png_chunks", {}).items():
        file.write(_chunk(name, body))
    file.write(data[_HEADER_END:])


def encode(frame: Array) -> bytes:
    """The PNG file of an 8-bit or 16-bit frame."""
    # imagecodecs' own guess at the size is too small for a narrow picture, where the byte that
    # starts each row counts.
    room = (frame.nbytes + len(frame)) * 9 // 8 + 1024
    return bytes(imagecodecs.png_encode(np.ascontiguousarray(frame), out=room))


def _side_chunks(path: Path) -> dict[bytes, bytes]:
    """Every chunk but the pixels. Walking to the last one finds a truncated file at once."""
    chunks: dict[bytes, bytes] = {}
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(len(_SIGNATURE))
        while b"IEND" not in chunks:
            start = file.read(8)
            length, name = int.from_bytes(start[:4]), start[4:]
            end = file.tell() + length + 4
            if len(start) < 8 or end > size:
                raise InputError("the PNG file is cut short")
            if name not in (b"IDAT", b"fdAT"):
                chunks[name] = file.read(length)
            file.seek(end)
    return chunks


def _orientation(exif: bytes) -> int:
    from PIL.Image import Exif

    tags = Exif()
    try:
        tags.load(exif)
    except (SyntaxError, struct.error):  # Viewers show the picture in spite of broken tags.
        return 1
    return int(tags.get(orientation.TAG, 1))


def _decode(path: Path, grey_palette: bool, turn: int) -> Iterator[Array]:
    samples = with_channel_axis(imagecodecs.png_decode(path.read_bytes()))
    yield orientation.upright(samples[..., 2:] if grey_palette else samples, turn)


def _encode_packed(frame: Array, depth: int) -> bytes:
    """Grey of 1, 2 or 4 bits, which neither imagecodecs nor Pillow writes in full."""
    height, width = frame.shape
    levels = np.rint(frame * ((2**depth - 1) / 255)).astype(np.uint8)
    bits = np.unpackbits(levels[..., None], axis=-1)[..., -depth:]
    rows = np.packbits(bits.reshape(height, -1), axis=-1)
    unfiltered = np.pad(rows, ((0, 0), (1, 0)))  # Each row starts with its filter type, 0.
    return (
        _SIGNATURE
        + _chunk(b"IHDR", _HEADER.pack(width, height, depth, 0, 0, 0, 0))
        + _chunk(b"IDAT", zlib.compress(unfiltered.tobytes()))
        + _chunk(b"IEND", b"")
    )


def _chunk(name: bytes, body: bytes) -> bytes:
    return len(body).to_bytes(4) + name + body + zlib.crc32(name + body).to_bytes(4)
