"""From a page's stored samples to grey or RGB."""

from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array

_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_JPEGS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_SMOOTH_STEP = 12  # Of 255. ImageJ's ramps stay below 4, and a palette of colours is near 60.


def is_false_colour(page: Any) -> bool:
    """Whether a microscopist's colour table only displays intensities, which are then the data.

    The other kind, ImageJ's "8-bit Color", lists a photograph's colours in no order.
    """
    if page.photometric != PHOTOMETRIC.PALETTE:
        return page.photometric in _GREYS
    palette = _palette(page).astype(np.float32)
    if np.abs(np.diff(palette, axis=0)).mean() < _SMOOTH_STEP:
        return True
    indices = page.asarray(maxworkers=1)[..., :512, :512].astype(np.intp)
    return _roughness(indices[..., None]) < 1.2 * _roughness(palette[indices])


def channels(page: Any, kind: PHOTOMETRIC) -> tuple[int, bool]:
    """How many channels `as_seen` gives, and whether alpha follows them."""
    samples = page.samplesperpixel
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


def depth(page: Any, kind: PHOTOMETRIC) -> tuple[np.dtype[Any], int]:
    """The type that `as_seen` gives, and how many of its bits are used."""
    if kind == PHOTOMETRIC.PALETTE:
        return np.dtype(np.uint8), 8
    dtype = np.dtype(np.uint8 if page.dtype.kind == "b" else page.dtype.char)
    packed = dtype.kind == "u" and isinstance(page.bitspersample, int)
    return dtype, page.bitspersample if packed else 8 * dtype.itemsize


def as_seen(samples: Array, page: Any, kind: PHOTOMETRIC) -> Array:
    """Samples in the colour space `kind` as grey or RGB in which larger is brighter."""
    if samples.dtype.kind == "b":
        samples = samples.astype(np.uint8)
    if kind == PHOTOMETRIC.PALETTE:
        return np.take(_palette(page), samples[..., 0], axis=0)
    if kind == PHOTOMETRIC.MINISWHITE:
        # What a value and its inverse add up to: -1 for signed integers, and floats end at 1.
        total = {"i": -1, "f": 1}.get(samples.dtype.kind, 2**page.bitspersample - 1)
        return np.dstack([total - samples[..., :1], samples[..., 1:]])
    if kind == PHOTOMETRIC.SEPARATED:
        white = 2**page.bitspersample - 1
        light = (white - samples[..., :3]) * (1 - samples[..., 3:4] / white)
        return np.dstack([np.rint(light).astype(samples.dtype), samples[..., 4:]])
    return samples


def _palette(page: Any) -> Array:
    """8-bit colours, one row an index, with one column if they are all grey."""
    colours = page.colormap.T
    if colours.max() > 255:  # The standard asks for 16 bits, but some writers store 8.
        colours = colours >> 8
    grey = (colours == colours[:, :1]).all()
    return np.asarray(colours[:, :1] if grey else colours, dtype=np.uint8)


def _roughness(picture: Array) -> float:
    """How much neighbours differ, beside how much any two pixels do. Channels come last."""
    pixels = picture.reshape(-1, picture.shape[-1])
    return float(np.square(np.diff(pixels, axis=0)).sum() / (pixels.var(axis=0).sum() or 1))
