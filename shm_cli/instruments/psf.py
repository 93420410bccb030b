"""--psf: deblurring and lensless cameras."""

from math import prod

import numpy as np

from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.instruments.pictorial import PictorialDevice
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.variables import blaming, candidates, choose
from shm_cli.numerics.arrays import Shape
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

    def operator_for(self, shape: Shape, notes: list[str]) -> Blur:
        notes += self.notes
        return Blur(self.psf, shape, self.setup.value("edges") or "mirror")

    def operator_of_readings(self, shape: Shape, notes: list[str]) -> Blur:
        notes += self.notes
        return Blur(self.psf, shape, self.setup.value("edges") or "open")


def _choose_psf(spec: str) -> str:
    """A point spread function is smaller than the picture that is stored with it."""
    sizes = [prod(sides) for sides in candidates(spec).values() if len(sides) == 2]
    smallest = min(sizes, default=0)
    return choose(spec, "point spread function", lambda s: len(s) == 2 and prod(s) == smallest)
