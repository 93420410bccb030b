"""TIFF, through tifffile, one page at a time."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from shm_cli.core.errors import InputError
from shm_cli.files.formats import orientation
from shm_cli.files.formats.base import Output, Picture
from shm_cli.files.limits import check_frame
from shm_cli.files.sources import Source
from shm_cli.numerics.arrays import Array

_CLASSIC_MAX_BYTES = 2**32 - 2**27  # Beyond this, offsets need BigTIFF.
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_JPEGS = (tifffile.COMPRESSION.JPEG, tifffile.COMPRESSION.OJPEG)
_IMAGEJ_CALIBRATION = ("unit", "spacing", "finterval", "fps", "tunit", "mode")


def open_picture(source: Source) -> Picture:
    """Describe the pages that are like the first as one stack, or the page that was named."""
    with tifffile.TiffFile(source.path) as tiff:
        _check_complete(tiff)
        numbers, notes = _choose_pages(tiff, source)
        page: Any = tiff.pages[numbers[0]]
        if page.dtype is None or page.dtype.kind not in "buif":
            raise InputError("the TIFF's samples are not real numbers")
        _, depth, height, width, _ = page.shaped
        check_frame((height, width), depth * page.samplesperpixel, page.dtype.itemsize)
        stack, metadata = _stack(tiff, page, numbers, whole=source.name is None)
        channels, alpha = _channels(page)
        dtype, bits = _depth(page)
        return Picture(
            source,
            orientation.upright_shape(height, width, page.tags.valueof(orientation.TAG, 1)),
            dtype,
            bits,
            partial(_decode, source.path, numbers, math.prod(stack)),
            channels,
            alpha,
            stack,
            metadata={"tiff": _kept_tags(page, alpha), **metadata},
            notes=notes,
        )


def write(file: BinaryIO, output: Output) -> None:
    """Write uncompressed pages, with the input's pixel size and ImageJ calibration."""
    samples = output.shape[2] if len(output.shape) == 3 else 1
    colour = samples - output.alpha == 3
    options: dict[str, Any] = {"photometric": "rgb" if colour else "minisblack"}
    extras = [EXTRASAMPLE.UNSPECIFIED] * (samples - (3 if colour else 1) - output.alpha)
    if samples > 1:
        options["planarconfig"] = "contig"
        options["extrasamples"] = extras + [EXTRASAMPLE.UNASSALPHA] * output.alpha
    options |= output.metadata.get("tiff", {})
    frames, dtype = output.frames, output.dtype
    if output.bits == 1 and samples == 1:
        frames, dtype = (frame > 0 for frame in frames), np.dtype(bool)
    elif output.bits < 8 * dtype.itemsize and dtype.kind == "u" and samples == 1:
        options["bitspersample"] = output.bits
    shape = output.stack + output.shape
    if output.stack and shape[-1] == 1:
        options["metadata"] = None  # With it, tifffile would not take that axis for the width.
    big = math.prod(shape) * dtype.itemsize > _CLASSIC_MAX_BYTES
    imagej = "imagej" in output.metadata and not big
    if imagej:
        options["metadata"] = output.metadata["imagej"]
    with tifffile.TiffWriter(file, bigtiff=big, imagej=imagej, ome=False) as tiff:
        tiff.write(frames, shape=shape, dtype=dtype, **options)


def _check_complete(tiff: Any) -> None:
    """Check that no page should follow the last: tifffile raises nothing for a missing one."""
    if len(tiff.pages):
        tiff.filehandle.seek(tiff.pages.next_page_offset)
        if not any(tiff.filehandle.read(tiff.tiff.offsetsize)):
            return
    raise InputError(f"the TIFF file is cut short after {len(tiff.pages)} pages")


def _choose_pages(tiff: Any, source: Source) -> tuple[list[int], tuple[str, ...]]:
    count = len(tiff.pages)
    if source.name is not None:
        if not (source.name.isdecimal() and 1 <= int(source.name) <= count):
            raise InputError(f"there is no page '{source.name}'; pages go from 1 to {count}")
        return [int(source.name) - 1], ()
    kinds = {
        number: (page.shaped, page.dtype, page.photometric)
        for number, page in enumerate(tiff.pages)
        if not (page.is_reduced or page.is_mask)
    }
    if not kinds:
        return [0], ()
    first = kinds[min(kinds)]
    alike = [number for number, kind in kinds.items() if kind == first]
    others = [number + 1 for number, kind in kinds.items() if kind != first]
    if not others:
        return alike, ()
    return alike, (
        f"left out {len(others)} of {count} pages, which differ from the first in size or type; "
        f"{source.path.name}:{others[0]} reads page {others[0]}",
    )


def _stack(
    tiff: Any, page: Any, numbers: list[int], whole: bool
) -> tuple[tuple[int, ...], dict[str, Any]]:
    """The stack's axes, several for a hyperstack, and what ImageJ knows about them."""
    count = len(numbers) * page.imagedepth
    if whole and (tiff.is_imagej or tiff.is_shaped or tiff.is_ome):
        series = tiff.series[0]
        leading = series.shape[: -page.ndim]
        if series.shape[-page.ndim :] == page.shape and (
            math.prod(leading) == count or series.is_truncated
        ):
            if series.kind != "imagej" or page.samplesperpixel > 1 or page.colormap is not None:
                return leading, {}
            known = tiff.imagej_metadata
            calibration = {key: known[key] for key in _IMAGEJ_CALIBRATION if key in known}
            writable = page.dtype.char in "BHhf" and page.bitspersample % 8 == 0
            return leading, {"imagej": {"axes": series.axes, **calibration}} if writable else {}
        if tiff.is_imagej and tiff.imagej_metadata.get("images", 1) > len(tiff.pages):
            raise InputError("the ImageJ stack is cut short")
    return (count,) if count > 1 else (), {}


def _channels(page: Any) -> tuple[int, bool]:
    """How many channels `_as_seen` gives, and whether alpha follows them."""
    samples, kind = page.samplesperpixel, page.photometric
    alpha = samples > 1 and bool(page.extrasamples) and page.extrasamples[-1] in _ALPHAS
    if kind == PHOTOMETRIC.PALETTE and samples == 1:
        return _palette(page).shape[1], False
    if kind == PHOTOMETRIC.SEPARATED and samples - alpha == 4 and page.dtype.kind == "u":
        return 3, alpha
    if kind == PHOTOMETRIC.RGB or (kind == PHOTOMETRIC.YCBCR and page.compression in _JPEGS):
        alpha = alpha or samples == 4
    elif kind not in _GREYS:
        name = getattr(kind, "name", kind)
        raise InputError(f"the colour space {name} is not read; save the TIFF as RGB or grey")
    return samples - alpha, alpha


def _depth(page: Any) -> tuple[np.dtype[Any], int]:
    if page.photometric == PHOTOMETRIC.PALETTE:
        return np.dtype(np.uint8), 8
    dtype = np.dtype(np.uint8 if page.dtype.kind == "b" else page.dtype.char)
    packed = dtype.kind == "u" and isinstance(page.bitspersample, int)
    return dtype, page.bitspersample if packed else 8 * dtype.itemsize


def _kept_tags(page: Any, alpha: bool) -> dict[str, Any]:
    tags: dict[str, Any] = {}
    if "XResolution" in page.tags and all(0 < value < math.inf for value in page.resolution):
        tags |= {"resolution": page.resolution, "resolutionunit": page.resolutionunit}
    if page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.MINISBLACK):
        tags["iccprofile"] = page.iccprofile
        if alpha and page.extrasamples == (EXTRASAMPLE.ASSOCALPHA,):
            tags["extrasamples"] = page.extrasamples
    return tags


def _palette(page: Any) -> Array:
    """8-bit colours, one row an index, with one column if they are all grey."""
    colours = page.colormap.T
    if colours.max() > 255:  # The standard asks for 16 bits, but some writers store 8.
        colours = colours >> 8
    grey = (colours == colours[:, :1]).all()
    return np.asarray(colours[:, :1] if grey else colours, dtype=np.uint8)


def _decode(path: Path, numbers: list[int], count: int) -> Iterator[Array]:
    with tifffile.TiffFile(path) as tiff:
        for page, stored in _stored_pages(tiff, numbers, count):
            # Planes, depth, height, width, samples: either the planes or the samples are several.
            for samples in np.moveaxis(stored, 0, -1):
                samples = _as_seen(samples.reshape(*samples.shape[:2], -1), page)
                yield orientation.upright(samples, page.tags.valueof(orientation.TAG, 1))


def _stored_pages(tiff: Any, numbers: list[int], count: int) -> Iterator[tuple[Any, Array]]:
    first = tiff.pages[numbers[0]]
    if count > len(numbers) * first.imagedepth:
        # ImageJ gives a stack beyond 4 GB one page header, and lets the frames follow it.
        for index in range(count):
            tiff.filehandle.seek(first.dataoffsets[0] + index * first.nbytes)
            stored = tiff.filehandle.read_array(tiff.byteorder + first.dtype.char, first.size)
            yield first, stored.reshape(first.shaped)
        return
    for number in numbers:
        page = tiff.pages[number]
        yield page, page.asarray(squeeze=False, maxworkers=1)


def _as_seen(samples: Array, page: Any) -> Array:
    """Stored samples as grey or RGB in which larger is brighter."""
    if samples.dtype.kind == "b":
        samples = samples.astype(np.uint8)
    if page.photometric == PHOTOMETRIC.PALETTE:
        return np.take(_palette(page), samples[..., 0], axis=0)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        # What a value and its inverse add up to: -1 for signed integers, and floats end at 1.
        total = {"i": -1, "f": 1}.get(samples.dtype.kind, 2**page.bitspersample - 1)
        return np.dstack([total - samples[..., :1], samples[..., 1:]])
    if page.photometric == PHOTOMETRIC.SEPARATED:
        white = 2**page.bitspersample - 1
        light = (white - samples[..., :3]) * (1 - samples[..., 3:4] / white)
        return np.dstack([np.rint(light).astype(samples.dtype), samples[..., 4:]])
    return samples
