"""A result as uncompressed pages, with the input's pixel size, colour tables and calibration."""

import math
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE

from shm_cli.files.formats.base import Output
from shm_cli.files.formats.tiff import imagej, ome

_CLASSIC_MAX_BYTES = 2**32 - 2**27  # Beyond this, offsets need BigTIFF.
_COLOUR_MAP_TAG = 320
_IMAGEJ_COLOURS = 256


def write(file: BinaryIO, output: Output) -> None:
    """Write an OME-TIFF or an ImageJ file if the input was one, and else a plain TIFF."""
    if output.bits == 1 and math.prod(output.shape[2:]) == 1:
        output = replace(
            output, frames=(frame > 0 for frame in output.frames), dtype=np.dtype(bool)
        )
    shape = output.stack + output.shape
    big = math.prod(shape) * output.dtype.itemsize > _CLASSIC_MAX_BYTES
    pages = output.metadata.get("tiff", [{}])
    with tifffile.TiffWriter(file, bigtiff=big, byteorder="<", ome=False) as tiff:
        if "ome" in output.metadata:
            xml: bytes | None = ome.description(output.metadata["ome"], output)
            for frame, tags in zip(output.frames, pages, strict=True):
                tiff.write(frame, description=xml, metadata=None, **_options(output, tags))
                xml = None
            return
        options = _options(output, pages[0])
        others = output.metadata.get("tiff_tags", {})
        options |= others | {"extratags": options["extratags"] + others.get("extratags", [])}
        if "imagej" in output.metadata:
            text, extras = imagej.write_options(output.metadata["imagej"], output.is_map)
            options |= {"description": text, "metadata": None}
            options["extratags"] += extras
        elif output.stack and shape[-1] == 1:
            options["metadata"] = None  # With it, tifffile would not take that axis for the width.
        elif output.axes.strip("Q"):
            axes = output.axes + "YXS"[: len(output.shape)]
            options["metadata"] = others.get("metadata", {}) | {"axes": axes}
        tiff.write(output.frames, shape=shape, dtype=output.dtype, **options)


def _options(output: Output, kept: dict[str, Any]) -> dict[str, Any]:
    """How tifffile is to write a page whose input had the tags `kept`."""
    samples = math.prod(output.shape[2:])
    colour = samples - output.alpha == 3
    options: dict[str, Any] = {"photometric": "rgb" if colour else "minisblack", "extratags": []}
    if samples > 1:
        extras = [EXTRASAMPLE.UNSPECIFIED] * (samples - (3 if colour else 1) - output.alpha)
        options["planarconfig"] = "contig"
        options["extrasamples"] = extras + [EXTRASAMPLE.UNASSALPHA] * output.alpha
    elif output.bits < 8 * output.dtype.itemsize and output.dtype.kind == "u":
        options["bitspersample"] = output.bits
    true_of_maps = ("resolution", "resolutionunit", "colormap")
    options |= {key: kept[key] for key in kept if key in true_of_maps or not output.is_map}
    if "colormap" in options and options["photometric"] != tifffile.PHOTOMETRIC.PALETTE:
        # ImageJ lays a table over any grey picture's range of display, which TIFF does not foresee.
        table = options.pop("colormap")
        if table.shape[1] == _IMAGEJ_COLOURS:
            options["extratags"] = [(_COLOUR_MAP_TAG, "H", table.size, table.ravel(), False)]
    return options
