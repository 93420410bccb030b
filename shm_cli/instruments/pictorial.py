"""What inpainting and deblurring share: their readings are pixels, in the picture's own units."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.files.pictures import Picture, open_picture
from shm_cli.instruments.device import Device
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.readings import Loader, assemble
from shm_cli.instruments.variables import blaming
from shm_cli.numerics.arrays import Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import spell


class PictorialDevice(Device):
    """Reads a picture, or else a plain list of the readings.

    Attributes:
        source: The file of the mask or of the point spread function.
        shape: The picture's, if it is known beforehand.
        warnings: What is doubtful about that file, for real readings.
    """

    source: str
    shape: Shape | None
    warnings: tuple[str, ...] = ()

    def read(self, source: str, loader: Loader) -> Measurements:
        source = loader.choose(
            source,
            lambda sides: sides[:2] == self.shape,
            lambda sides: len(sides) in (2, 3),
            taken=self.source,
        )
        picture = None
        with suppress(InputError):  # If the file is broken, reading it as a list says so again.
            picture = open_picture(source)
        if picture is not None and (min(picture.shape) > 1 or self.shape in (None, picture.shape)):
            taken = self._from_picture(picture, source, loader)
        else:
            taken = self._from_array(source, loader)
        return replace(taken, warnings=self.warnings)

    def operator_of_readings(self, shape: Shape, notes: list[str]) -> Operator:
        """The operator of real readings, where that differs from a simulation's."""
        return self.operator_for(shape, notes)

    def _from_picture(self, picture: Picture, source: str, loader: Loader) -> Measurements:
        notes = [*picture.notes, *picture.result_notes, *picture.warnings]
        operator = self._operator(picture.shape, source, notes)
        read = operator.pixels_read()
        frames = np.array([frame[read] for frame in picture.frames()])
        stack, levels = bool(picture.stack), None
        if loader.noise_map is not None:
            layout = (len(frames), *picture.shape, *frames.shape[2:])
            levels = loader.levels(layout if stack else layout[1:], source).reshape(layout)[:, read]
        return Measurements(
            self.name,
            operator,
            frames if stack else frames[0],
            colour=picture.channel_axis is not None,
            stack=stack,
            notes=tuple(notes),
            like=picture,
            dtype=np.dtype(picture.dtype).name,
            noise_map=levels if stack or levels is None else levels[0],
        )

    def _from_array(self, source: str, loader: Loader) -> Measurements:
        values = loader.values(source, lambda sides: len(sides) == 1 or min(sides) > 3)
        shape = (values.shape[0], values.shape[1]) if values.ndim == 2 else self.shape
        if shape is None:
            raise InputError(f"{source} holds {spell(values.shape)} readings; give --shape")
        notes: list[str] = []
        operator = self._operator(shape, source, notes)
        if values.size == operator.pixels:
            values = values.reshape(shape, order="F" if self.setup.order == "F" else "C")
            values = values[operator.pixels_read()]
        elif values.shape != (operator.count,):
            raise InputError(
                f"{source} holds {spell(values.shape)} readings, "
                f"but {operator.count} pixels of {spell(shape)} were read"
            )
        elif self.setup.order == "F":
            columns = np.nonzero(operator.pixels_read().T)
            values = values[np.lexsort(columns)]
        return replace(assemble(self.name, operator, values[None, :, None], notes), dtype="float64")

    def _operator(self, shape: Shape, source: str, notes: list[str]) -> Operator:
        if self.setup.shape not in (None, shape):
            given = spell(self.setup.shape or ())
            raise InputError(f"{source} is {spell(shape)}, but --shape is {given}")
        with blaming(source):
            return self.operator_of_readings(shape, notes)
