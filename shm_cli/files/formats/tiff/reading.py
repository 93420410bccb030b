"""A TIFF as a picture: its pages as frames and channels, and what a result should keep."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from shm_cli.core.errors import InputError
from shm_cli.files.formats import orientation
from shm_cli.files.formats.base import Picture
from shm_cli.files.formats.tiff import colours, imagej, ome
from shm_cli.files.formats.tiff import tags as other_tags
from shm_cli.files.formats.tiff.layout import Layout, by_pages
from shm_cli.files.limits import MAX_CHANNELS, check_frame
from shm_cli.files.sources import Source
from shm_cli.numerics.arrays import Array


def open_picture(source: Source) -> Picture:
    """Describe the file's stack, or the page or series that was named."""
    with tifffile.TiffFile(source.path) as tiff:
        _check_complete(tiff)
        layout = _layout(tiff, source)
        page = _page(tiff, layout.pages.flat[0])
        if page.dtype is None or page.dtype.kind not in "buif":
            raise InputError("the TIFF's samples are not real numbers")
        _, depth, height, width, _ = page.shaped
        check_frame((height, width), depth * page.samplesperpixel, page.dtype.itemsize)
        false_colour = bool(layout.metadata) and colours.is_false_colour(page)
        kind = PHOTOMETRIC.MINISBLACK if false_colour else page.photometric
        channels, alpha = colours.channels(page, kind)
        # Each channel of an OME-TIFF may have its own colour table.
        described = layout.pages.flat if "ome" in layout.metadata else [page.index]
        tables: dict[bytes, Array] | None = {} if false_colour else None
        tags = [_kept_tags(_page(tiff, number), alpha, tables) for number in described]
        metadata, left_out = {"tiff": tags, **layout.metadata}, list[str]()
        if not (tiff.is_ome or tiff.is_imagej):
            metadata["tiff_tags"], left_out = other_tags.kept(page)
        lacking = f"the result leaves out the file's tags {', '.join(left_out)}"
        picture = Picture(
            source,
            orientation.upright_shape(height, width, page.tags.valueof(orientation.TAG, 1)),
            *colours.depth(page, kind),
            partial(_planes, source.path, layout.pages, layout.headless, kind),
            channels,
            alpha,
            stack=layout.pages.shape if depth == 1 else (layout.pages.size * depth,),
            axes=layout.axes if depth == 1 else "Z",
            metadata=metadata,
            result_notes=(lacking,) if left_out else (),
            warnings=layout.warnings,
        )
    if "C" not in picture.axes or channels + alpha > 1:
        return picture
    at = picture.axes.index("C")
    count = picture.stack[at]
    if count > MAX_CHANNELS:
        warning = (
            f"the file's {count} channels are more than {MAX_CHANNELS}, so each is taken alone"
        )
        return replace(picture, warnings=(*picture.warnings, warning))
    pages = np.moveaxis(layout.pages, at, -1)
    return replace(
        picture,
        decode=partial(_channels_together, source.path, pages, layout.headless, kind),
        channels=count,
        stack=pages.shape[:-1],
        axes=picture.axes.replace("C", "", 1),
        planes_at=at if count > 1 else None,
    )


def _check_complete(tiff: Any) -> None:
    """Check that no page should follow the last: tifffile raises nothing for a missing one."""
    if len(tiff.pages):
        tiff.filehandle.seek(tiff.pages.next_page_offset)
        if not any(tiff.filehandle.read(tiff.tiff.offsetsize)):
            return
    raise InputError(f"the TIFF file is cut short after {len(tiff.pages)} pages")


def _layout(tiff: Any, source: Source) -> Layout:
    layout = ome.by_xml(tiff, source) if tiff.is_ome else None
    if layout is not None:
        return layout
    layout = by_pages(tiff, source)
    if tiff.is_imagej:
        whole = layout.headless or layout.pages.size == len(tiff.pages)
        return replace(layout, metadata={"imagej": imagej.calibration(tiff, whole)})
    if tiff.is_ome and source.name is None:
        warning = "the OME metadata is missing or damaged, so axes and calibration are not known"
        return replace(layout, warnings=(*layout.warnings, warning))
    return layout


def _page(tiff: Any, number: int) -> Any:
    return tiff.pages[int(number)].aspage()


def _kept_tags(page: Any, alpha: bool, tables: dict[bytes, Array] | None) -> dict[str, Any]:
    """Options for tifffile. A table of false colours is kept if there are `tables` to share it."""
    tags: dict[str, Any] = {}
    if "XResolution" in page.tags and all(0 < value < math.inf for value in page.resolution):
        across, down = page.resolution
        resolution = orientation.upright_shape(across, down, page.tags.valueof(orientation.TAG, 1))
        tags |= {"resolution": resolution, "resolutionunit": page.resolutionunit}
    if page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.MINISBLACK):
        tags["iccprofile"] = page.iccprofile
        if alpha and page.extrasamples == (EXTRASAMPLE.ASSOCALPHA,):
            tags["extrasamples"] = page.extrasamples
    if tables is not None and page.samplesperpixel == 1:
        if page.photometric in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.MINISWHITE):
            tags["photometric"] = page.photometric
        if page.colormap is not None:
            tags["colormap"] = tables.setdefault(page.colormap.tobytes(), page.colormap)
    return tags


def _channels_together(
    path: Path, pages: Array, headless: bool, kind: PHOTOMETRIC
) -> Iterator[Array]:
    planes = _planes(path, pages, headless, kind)
    while channels := list(islice(planes, pages.shape[-1])):
        yield np.dstack(channels)


def _planes(path: Path, pages: Array, headless: bool, kind: PHOTOMETRIC) -> Iterator[Array]:
    with tifffile.TiffFile(path) as tiff:
        for number in pages.flat:
            page = _page(tiff, 0 if headless else number)
            if headless:  # As ImageJ saves a stack beyond 4 GB.
                tiff.filehandle.seek(page.dataoffsets[0] + int(number) * page.nbytes)
                stored = tiff.filehandle.read_array(tiff.byteorder + page.dtype.char, page.size)
            else:
                stored = page.asarray(squeeze=False, maxworkers=1)
            # Planes, depth, height, width, samples: either the planes or the samples are several.
            for samples in np.moveaxis(stored.reshape(page.shaped), 0, -1):
                samples = colours.as_seen(samples.reshape(*samples.shape[:2], -1), page, kind)
                yield orientation.upright(samples, page.tags.valueof(orientation.TAG, 1))
