"""The pictures side by side, each with its error map and a zoom."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import matplotlib
import numpy as np
from scipy.ndimage import uniform_filter

from shm_cli.evaluation.report import Row
from shm_cli.evaluation.summary import group, succeeded
from shm_cli.files.results import encode_png
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.simulate import corrupt
from shm_cli.numerics.arrays import Array
from shm_cli.workflows.compare.plots import describe_place
from shm_cli.workflows.compare.trial import read_truth

_PLACE = ("picture", "ratio", "add_noise")
_MOST_TILES = 400  # With _LARGEST_SIDE, this keeps the page small enough to send.
_LARGEST_SIDE = 256
_ZOOM = 4


class Tile(NamedTuple):
    """One column of a strip. Its pictures are PNG files."""

    label: str
    psnr_db: float | None
    whole: bytes
    zoom: bytes
    error: bytes | None


class Strip(NamedTuple):
    """Every method's result from the same readings, after the true picture.

    Attributes:
        window: The zoom's top, left, height and width, in percent of the picture's.
        movable: Whether the page has every pixel, and so can move the zoom.
        largest_error: The error that the maps show brightest.
    """

    title: str
    tiles: list[Tile]
    window: list[float]
    width: int
    movable: bool
    largest_error: float


def strips(rows: Sequence[Row]) -> tuple[list[Strip], int]:
    """A strip for each picture, ratio and noise at its first seed, and how many are left out."""
    places = list(group(succeeded(rows), *_PLACE).values())
    firsts = [next(iter(group(own, "seed").values())) for own in places]
    shown = firsts[: max(1, _MOST_TILES // (1 + max(map(len, firsts), default=0)))]
    return [_strip(own) for own in shown], len(places) - len(shown)


def _strip(rows: list[Row]) -> Strip:
    first = rows[0]
    truth, (low, high) = read_truth(first["input"])[0].astype(np.float64), first["range"]
    pictures: list[tuple[str, float | None, Array]] = [("truth", None, truth)]
    if first["ratio"] is None:
        spikes = first["settings"].get("add_spikes", 0.0)
        setup = Setup(add_noise=first["add_noise"], add_spikes=spikes, seed=first["seed"])
        pictures.append(("noisy", None, corrupt(truth, setup, high - low)))
    rows = sorted(rows, key=lambda row: -row["psnr_db"])
    pictures += [(row["method"], row["psnr_db"], np.load(row["output"])) for row in rows]

    # One scale for every map, set by the middle method so that one failure does not darken all.
    largest_error = 4 * (high - low) * 10 ** (-rows[len(rows) // 2]["psnr_db"] / 20)
    # Data that fills a small part of its type's range would show as black.
    least, most = float(truth.min()), float(truth.max())
    black, white = (least, most) if 0 < most - least < (high - low) / 2 else (low, high)
    window = _busiest_window(_grey(truth))
    step = math.ceil(max(truth.shape[:2]) / _LARGEST_SIDE)

    def tile(label: str, psnr_db: float | None, picture: Array) -> Tile:
        error = _shrink(_grey(np.abs(picture.clip(low, high) - truth)), step) / largest_error
        colours = matplotlib.colormaps["magma"](error)[..., :3]
        shown = picture if picture.shape[2:] == (3,) else _grey(picture)
        return Tile(
            label,
            psnr_db,
            whole=encode_png(_shrink(shown, step), black, white),
            zoom=encode_png(shown[window], black, white),
            error=None if picture is truth else encode_png(colours, 0, 1),
        )

    sides = list(zip(window, truth.shape, strict=False))
    return Strip(
        describe_place(first, (*_PLACE, "seed")),
        [tile(*each) for each in pictures],
        [100 * part.start / side for part, side in sides]
        + [100 * (part.stop - part.start) / side for part, side in sides],
        width=truth.shape[1],
        movable=step == 1,
        largest_error=largest_error,
    )


def _busiest_window(picture: Array) -> tuple[slice, ...]:
    """The part of the picture with the most edges, where methods differ most."""
    sizes = [max(1, min(side, _LARGEST_SIDE) // _ZOOM) for side in picture.shape]
    edges = uniform_filter(np.abs(picture - uniform_filter(picture, 3)), sizes, mode="constant")
    centre = np.unravel_index(edges.argmax(), edges.shape)
    starts = np.clip(centre - np.array(sizes) // 2, 0, np.subtract(picture.shape, sizes)).tolist()
    return tuple(slice(start, start + size) for start, size in zip(starts, sizes, strict=True))


def _grey(picture: Array) -> Array:
    return picture if picture.ndim == 2 else picture.mean(axis=-1)


def _shrink(picture: Array, step: int) -> Array:
    return uniform_filter(picture, step, axes=(0, 1))[::step, ::step]
