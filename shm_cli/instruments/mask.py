"""--mask: inpainting."""

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.notes import note
from shm_cli.instruments.pictorial import PictorialDevice
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.variables import blaming, candidates, choose
from shm_cli.numerics.arrays import Shape
from shm_cli.operators.checks import spell
from shm_cli.operators.mask import Mask


class MaskDevice(PictorialDevice):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        assert setup.mask is not None
        text = TextOptions(decimal=setup.decimal)
        self.source = _choose_mask(setup.mask)
        values = np.atleast_2d(read_array(self.source, "mask", text=text))
        seen = np.nan_to_num(values) != 0
        if seen.shape[2:] == (3,):
            seen = seen.any(axis=2)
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


def _choose_mask(spec: str) -> str:
    """A mask has the shape of the picture that is stored with it, but only two values."""
    planes = [named for named, sides in candidates(spec).items() if len(sides) == 2]
    if len(planes) > 1:
        binary = [named for named in planes if len(np.unique(read_array(named, "mask"))) <= 2]
        if len(binary) == 1:
            note(f"took {binary[0]} as the mask")
            return binary[0]
    return choose(spec, "mask", lambda sides: len(sides) == 2)
