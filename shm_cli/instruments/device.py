"""What each kind of instrument does."""

from abc import ABC, abstractmethod

from shm_cli.core.errors import InputError, UsageError
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.readings import Loader, assemble
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.trace import trace_hint
from shm_cli.numerics.arrays import Shape
from shm_cli.operators.base import Operator


class Device(ABC):
    """One kind of instrument. Its constructor reads the files that `setup` names.

    Attributes:
        name: The kind, as reports give it.
    """

    name: str

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def matrix_bytes(self, shape: Shape | None) -> int:
        """The size of the dense matrix for a picture of `shape`, if there is one."""
        return 0

    @abstractmethod
    def operator_for(self, shape: Shape, notes: list[str]) -> Operator:
        """The operator that measures a clean picture. What the user should know joins `notes`."""

    def read(self, source: str, loader: Loader) -> Measurements:
        """The real readings in a file, with their operator. By default they are a list."""
        if self.setup.shape is None:
            raise UsageError(f"{source} does not say how large the picture is; give --shape")
        notes: list[str] = []
        operator = self.operator_for(self.setup.shape, notes)
        readings = loader.series(source, [operator.count])
        if (count := readings.shape[1]) != operator.count:
            hint = trace_hint(count * loader.samples, operator.count)
            raise InputError(f"{source} holds {count} readings for {operator.count} patterns{hint}")
        return assemble(self.name, operator, readings, notes)
