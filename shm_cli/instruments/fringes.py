"""--operator fourier --frequencies: a Fourier single-pixel camera."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from shm_cli.core.errors import InputError, UsageError
from shm_cli.files.arrays import read_array
from shm_cli.files.formats.text_options import TextOptions
from shm_cli.files.notes import collecting, note
from shm_cli.instruments.device import Device
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.readings import Loader, assemble
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.trace import trace_hint
from shm_cli.instruments.variables import Dimensions, blaming, choose
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.checks import spell
from shm_cli.operators.fringes import Fringes, whole_frequencies


class FringeDevice(Device):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.source = choose(setup.value("frequencies"), "frequencies", _are_pairs)
        text = TextOptions(decimal=setup.decimal)
        values = np.atleast_2d(read_array(self.source, "frequencies", _are_pairs, text=text))
        with blaming(self.source):
            in_columns = len(values) == 2 != values.shape[1]
            self.frequencies = whole_frequencies(values.T if in_columns else values)
        if np.array_equal(_column(self.source, "fx", text), self.frequencies[:, 0]):
            self.frequencies = self.frequencies[:, ::-1]
            note(f"{self.source}: took its columns for fx, fy, as their headings say")
        self.steps = int(setup.value("steps") or 0)

    def operator_for(self, shape: Shape, notes: list[str]) -> Fringes:
        steps = self.steps or 4
        frequencies = self._used(shape, steps, notes)
        # Columns of unit norm, like the Gaussian matrix's, so that added noise means the same.
        amplitude = math.sqrt(2 / (steps * len(frequencies)))
        return Fringes(shape, frequencies, steps, amplitude, amplitude)

    def read(self, source: str, loader: Loader) -> Measurements:
        if self.setup.shape is None:
            raise UsageError("--frequencies do not say how large the picture is; give --shape")
        listed, choices = len(self.frequencies), [self.steps] if self.steps else [4, 3]
        counts = [steps * listed for steps in choices]
        tables = [(listed, steps) for steps in choices]
        readings = loader.series(source, counts, self.source, tables)
        steps, notes = readings.shape[1] // listed, list[str]()
        if readings.shape[1] not in counts:
            hints = (trace_hint(readings.shape[1] * loader.samples, count) for count in counts)
            other_steps = readings.shape[1] in (3 * listed, 4 * listed)
            raise InputError(
                f"{source} holds {readings.shape[1]} readings, but {self.source} holds {listed} "
                f"frequencies, which take {' or '.join(map(str, counts))}"
                + (f"; try --steps {steps}" if other_steps else next(filter(None, hints), ""))
            )
        if not self.steps:
            notes.append(f"no --steps given: taking {steps} readings for each frequency")
        operator = Fringes(self.setup.shape, self._used(self.setup.shape, steps, notes), steps)
        return assemble(self.name, operator, readings[:, : operator.count], notes)

    def _used(self, shape: Shape, steps: int, notes: list[str]) -> Array:
        """As many of the frequencies as --ratio allows."""
        if np.any(np.abs(self.frequencies) >= shape):
            notes.append(
                f"{self.source} holds more cycles than a {spell(shape)} picture has pixels; "
                "check --shape, and that the columns are fy, fx"
            )
        if self.setup.ratio is None:
            return self.frequencies
        return self.frequencies[: max(self.setup.count_for(shape) // steps, 1)]


def _column(source: str, heading: str, text: TextOptions) -> Array:
    """The column of a text file that has this heading; empty if there is none."""
    with suppress(InputError), collecting():  # Only a trial, whose notes have been made.
        return np.asarray(read_array(source, "frequencies", text=replace(text, column=heading)))
    return np.empty(0)


def _are_pairs(sides: Dimensions) -> bool:
    return len(sides) == 2 and 2 in sides
