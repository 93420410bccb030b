"""--operator hadamard: patterns that are known by their ordering, and never stored."""

import math
from dataclasses import replace

import numpy as np

from shm_cli.core.errors import InputError
from shm_cli.instruments.device import Device
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.readings import Loader, arrange, assemble, is_series
from shm_cli.instruments.selection import Selection, Selector
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.tables import is_table, read_table, unmeasured
from shm_cli.instruments.trace import plateau_hint, trace_hint
from shm_cli.instruments.variables import Dimensions
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import spell
from shm_cli.operators.hadamard import OrderedHadamard
from shm_cli.operators.orderings import pattern_grid, pattern_order
from shm_cli.operators.scrambled import ScrambledHadamard


class HadamardDevice(Device):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.selector = Selector(setup)
        picked = setup.indices or setup.coarsest
        self.ordering = setup.ordering or ("natural" if picked else "scrambled")

    def operator_for(self, shape: Shape, notes: list[str]) -> Operator:
        rows = self._rows(shape)
        played = self.selector.played(len(rows), None, notes)
        if not (self.setup.indices or self.setup.coarsest):
            played = played.take(slice(self.setup.count_for(shape)))
        used = self._narrow(played, rows, shape, notes)
        # Columns of unit norm, like the Gaussian matrix's, so that added noise means the same.
        return self._operator(rows[used.patterns], shape, len(used.patterns) ** -0.5)

    def read(self, source: str, loader: Loader) -> Measurements:
        source, values = self._load(source, loader)
        notes: list[str] = []
        warnings: tuple[str, ...] = ()
        if is_table(values.shape, self.setup):
            shape, rows, readings = read_table(values, source, self.setup, notes)
            played = self.selector.played(len(rows), None, notes)
            used = self._narrow(played, rows, shape, notes)
            operator: Operator = OrderedHadamard(shape, rows[used.patterns])
        else:
            readings = arrange(values, source, self.setup, self.selector.counts())
            shape = self.setup.shape or self._square(readings["value"], source, notes)
            rows = self._rows(shape)
            played = self._played(readings["value"], shape, len(rows), source, notes)
            used = self._narrow(played, rows, shape, notes)
            operator = self._operator(rows[used.patterns], shape, 1.0)
            if loader.samples == 1 and (hint := plateau_hint(readings["value"][0, :, 0])):
                warnings = (f"the readings stay level in equal runs{hint}",)
            if self.ordering == "scrambled":
                notes.append(
                    f"the patterns are shm's own for --seed {self.setup.seed}; "
                    "for an instrument's, give --ordering"
                )
        taken = assemble(self.name, operator, readings[:, used.readings], notes)
        return replace(taken, warnings=warnings)

    def _load(self, source: str, loader: Loader) -> tuple[str, Array]:
        def fits(shape: Dimensions) -> bool:
            return is_series(shape, self.setup) or is_table(shape, self.setup)

        def series(shape: Dimensions) -> bool:
            return len(shape) == 1 and shape[0] > 3

        source = loader.choose(source, series, taken=self.selector.source)
        return source, loader.values(source, fits, self._likely_counts())

    def _likely_counts(self) -> list[int]:
        """One reading for each of --indices, or else a full set."""
        shape = self.setup.shape
        full = [math.prod(pattern_grid(shape))] if shape else [4**power for power in range(2, 13)]
        return self.selector.counts() or [count * (1 + self.setup.pairs) for count in full]

    def _rows(self, shape: Shape) -> Array:
        if self.ordering == "scrambled":
            return np.arange(math.prod(shape))
        return pattern_order(self.ordering, shape, self.setup.order)

    def _played(
        self, readings: Array, shape: Shape, available: int, source: str, notes: list[str]
    ) -> Selection:
        count, indices = readings.shape[1], self.selector.indices
        samples = count * (self.setup.value("samples_per_pattern") or 1)
        if indices is not None and not self.selector.accepts(count, available):
            raise InputError(
                f"{source} holds {count} readings, "
                f"but {self.selector.source} holds {len(indices)} indices"
                + trace_hint(samples, len(indices))
            )
        if indices is None and count > available:
            hint = trace_hint(samples, available) or plateau_hint(readings[0, :, 0])
            if not self.setup.pairs and (count <= 2 * available or not hint):
                hint = (
                    f"; if they alternate between a pattern and its complement, give --pairs{hint}"
                )
            raise InputError(
                f"{source} holds {count} readings, but a {spell(shape)} picture has {available} "
                f"patterns{hint}"
            )
        played = self.selector.played(available, readings[0, :, 0], notes)
        if indices is None and count == available:
            return played.take(~unmeasured(np.moveaxis(readings, 1, 0).reshape(count, -1), notes))
        return played

    def _narrow(self, played: Selection, rows: Array, shape: Shape, notes: list[str]) -> Selection:
        return self.selector.coarsest(self.selector.first(played, shape, notes), rows, shape, notes)

    def _operator(self, rows: Array, shape: Shape, gain: float) -> Operator:
        if self.ordering != "scrambled":
            return OrderedHadamard(shape, rows, gain)
        leading = np.array_equal(rows, np.arange(len(rows)))
        return ScrambledHadamard(shape, len(rows) if leading else rows, self.setup.seed, gain)

    def _square(self, readings: Array, source: str, notes: list[str]) -> Shape:
        """Only a full set of readings tells the picture's size."""
        count = readings.shape[1]
        side = math.isqrt(count)
        if side * side != count or pattern_grid((side, side)) != (side, side):
            hint = plateau_hint(readings[0, :, 0])
            raise InputError(
                f"the {count} readings of {source} are no full set; give --shape{hint}"
            )
        notes.append(f"no --shape given: taking {count} readings as a full {side}×{side} picture")
        return side, side
