"""--mask: inpainting."""

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.notes import note
from shm_cli.instruments.pictorial import PictorialDevice
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.variables import blaming, candidates, choose
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.checks import spell
from shm_cli.operators.mask import Mask


class MaskDevice(PictorialDevice):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.source, seen = read_mask(setup)
        with blaming(self.source):
            self.mask = Mask(seen)
        self.shape = self.mask.picture_shape

    def operator_for(self, shape: Shape, notes: list[str]) -> Mask:
        if shape != self.mask.picture_shape:
            raise InputError(
                f"the picture is {spell(shape)}, "
                f"but the mask {self.source} is {spell(self.mask.picture_shape)}"
            )
        return self.mask


def read_mask(setup: Setup) -> tuple[str, Array]:
    """The variable that --mask means, and where it is nonzero."""
    assert setup.mask is not None
    source = _choose_mask(setup.mask)
    values = np.atleast_2d(read_array(source, "mask", text=TextOptions(decimal=setup.decimal)))
    seen = np.nan_to_num(values) != 0
    return source, seen.any(axis=2) if seen.shape[2:] == (3,) else seen


def _choose_mask(spec: str) -> str:
    """A mask has the shape of the picture that is stored with it, but only two values."""
    planes = [named for named, sides in candidates(spec).items() if len(sides) == 2]
    if len(planes) > 1:
        arrays = (read_array(named, "mask", complex_ok=True) for named in planes)
        binary = [n for n, each in zip(planes, arrays, strict=True) if len(np.unique(each)) <= 2]
        if len(binary) == 1:
            note(f"took {binary[0]} as the mask")
            return binary[0]
    return choose(spec, "mask", lambda sides: len(sides) == 2)
