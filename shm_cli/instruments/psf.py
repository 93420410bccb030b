"""--psf: deblurring and lensless cameras."""

from math import prod

import numpy as np

from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.instruments.pictorial import PictorialDevice
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.variables import blaming, candidates, choose
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.blur import Blur


class PsfDevice(PictorialDevice):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        assert setup.psf is not None
        self.source, self.shape, self.notes = _choose_psf(setup.psf), setup.shape, list[str]()
        values = read_array(
            self.source, "point spread function", text=TextOptions(decimal=setup.decimal)
        )
        if values.shape[2:] == (3,):
            values = values.mean(axis=2)
            self.notes.append(
                f"{self.source} is in colour; the mean of its channels serves them all"
            )
        with blaming(self.source):
            psf = Blur(np.atleast_2d(values), (1, 1)).psf
        # A blur moves light and makes none, whatever the exposure of the stored function was. A
        # kernel that sums to nothing is a derivative, and is taken as it is.
        total = float(psf.sum())
        if abs(total) > 1e-3 * np.abs(psf).sum() and abs(total - 1) > 1e-6:
            psf = psf / total
            self.notes.append(f"{self.source} sums to {total:.6g}, and was scaled to sum to 1")
        self.psf = psf
        if share := _pedestal(psf):
            self.warnings += (
                f"{self.source} seems to stand on a dark level, which holds {share:.0%} of its "
                "light; subtract that first",
            )
        if _is_in_the_corners(psf):
            self.warnings += (
                f"{self.source} has its light in the corners, as for a product of FFTs, but its "
                "centre is taken to be in the middle; give its fftshift",
            )

    def operator_for(self, shape: Shape, notes: list[str]) -> Blur:
        notes += self.notes
        return Blur(self.psf, shape, self.setup.value("edges") or "mirror")

    def operator_of_readings(self, shape: Shape, notes: list[str]) -> Blur:
        notes += self.notes
        if offset := _off_centre(self.psf):
            down, across = offset
            notes.append(
                f"the light of {self.source} lies {down:+d} rows and {across:+d} columns from its "
                "centre, so the result is moved against the readings by the opposite"
            )
        return Blur(self.psf, shape, self.setup.value("edges") or "open")


def _pedestal(psf: Array) -> float:
    """The share of the light in a level floor, or 0. A function's own tails keep falling."""
    if min(psf.shape) < 7:
        return 0.0
    outer, inner = (
        float(np.median(np.r_[part[0], part[-1], part[:, 0], part[:, -1]]))
        for part in (psf, psf[tuple(slice(side // 7, -(side // 7)) for side in psf.shape)])
    )
    is_floor = 0 < outer < psf.max() / 2 and abs(inner - outer) < 0.2 * outer
    share = outer * psf.size / float(np.abs(psf).sum())
    return min(share, 1.0) if is_floor and share > 0.05 else 0.0


def _is_in_the_corners(psf: Array) -> bool:
    """Whether the peak is at [0, 0] and goes on beyond the far sides, round a dark middle."""
    light = np.abs(psf)
    middle = light[tuple(slice(side // 4, side - side // 4) for side in psf.shape)]
    wraps = max(light[-1, 0], light[0, -1]) > 0.05 * light.max()
    peaks = min(psf.shape) >= 7 and light[0, 0] > 0.9 * light.max()
    return bool(peaks and wraps and middle.sum() < 0.02 * light.sum())


def _off_centre(psf: Array) -> tuple[int, int] | None:
    """The rows and columns from the centre to the light, if the light lies wholly beside it."""
    bright = np.argwhere(np.abs(psf) > 0.1 * np.abs(psf).max()) - np.array(psf.shape) // 2
    if np.all(bright.min(axis=0) <= 0) and np.all(bright.max(axis=0) >= 0):
        return None
    down, across = bright.mean(axis=0)
    return round(down), round(across)


def _choose_psf(spec: str) -> str:
    """A point spread function is smaller than the picture that is stored with it."""
    sizes = [prod(sides) for sides in candidates(spec).values() if len(sides) == 2]
    smallest = min(sizes, default=0)
    return choose(spec, "point spread function", lambda s: len(s) == 2 and prod(s) == smallest)
