"""The instrument of a command: the kind that the options ask for, or a default."""

from dataclasses import replace

from shm_cli.core.catalogue import load
from shm_cli.core.errors import InputError, UsageError
from shm_cli.core.memory import available_memory, format_bytes
from shm_cli.files.limits import check_frame
from shm_cli.files.measurements import holds_measurements, read_measurements
from shm_cli.files.notes import collecting, note
from shm_cli.instruments import KINDS
from shm_cli.instruments.alignment import read_aligned
from shm_cli.instruments.device import Device
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.readings import Loader
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.variables import blaming
from shm_cli.numerics.arrays import Shape
from shm_cli.operators.base import Operator
from shm_cli.operators.checks import spell

# A Gaussian matrix is the default up to this size, which is all of a 128×128 picture's patterns.
_COMFORTABLE_BYTES = 1 << 30


class Instrument:
    """What `setup` describes. Its files are read once, however many inputs follow."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        if setup.shape is not None:
            with blaming("--shape"):
                check_frame(setup.shape, samples=1, sample_bytes=8)
        with collecting() as self._notes:  # Of the files that the options name.
            self._device = _device(setup.kind, setup) if setup.kind else None
        self._last_plan: tuple[str, Operator, tuple[str, ...]] | None = None

    def read(self, source: str, loader: Loader | None = None) -> Measurements:
        """The real readings in the file `source`."""
        loader = loader or Loader(self.setup)
        if holds_measurements(source):
            return loader.with_noise_map(self._read_described(source), source)
        self.setup.require_kind()
        if self._device is None:
            raise UsageError(
                f"{source} does not say how its readings were taken; "
                "give --matrix, --operator hadamard, --mask or --psf, or --operator fourier"
            )
        with collecting() as notes:
            note(*self._notes)
            taken = read_aligned(self._device, source, loader)
        return replace(taken, notes=(*notes, *taken.notes))

    def plan(self, shape: Shape) -> tuple[str, Operator, tuple[str, ...]]:
        """The name of the operator that measures a picture of `shape`, itself, and any notes."""
        if self._last_plan is None or self._last_plan[1].picture_shape != shape:
            self.setup.require_kind()
            self._last_plan = None  # Two large matrices are never held at once.
            notes = list(self._notes)
            device = self._device or self._default_device(shape, notes)
            operator = device.operator_for(shape, notes)
            self._last_plan = device.name, operator, tuple(notes)
        return self._last_plan

    def matrix_bytes(self, shape: Shape | None) -> int:
        """The size of the dense matrix for a picture of `shape`, or None for real readings."""
        if self._device is None and shape is not None:
            return self._default_device(shape, []).matrix_bytes(shape)
        return self._device.matrix_bytes(shape) if self._device else 0

    def _default_device(self, shape: Shape, notes: list[str]) -> Device:
        gaussian = _device("gaussian", self.setup)
        size = gaussian.matrix_bytes(shape)
        # Free memory has a say only where the run would fail: some engines hold a second matrix.
        if size <= min(_COMFORTABLE_BYTES, available_memory() / 2):
            return gaussian
        notes.append(
            f"a dense Gaussian matrix for {spell(shape)} would take {format_bytes(size)}, "
            "so the operator is hadamard"
        )
        return _device("hadamard", self.setup)

    def _read_described(self, source: str) -> Measurements:
        measurements = Measurements(**read_measurements(source)._asdict())
        shape = measurements.operator.picture_shape
        if self.setup.shape not in (None, shape):
            given = spell(self.setup.shape or ())
            raise InputError(f"{source} is of a {spell(shape)} picture, but --shape is {given}")
        if self.setup.kind or self.setup.ratio or self.setup.others:
            unused = f"{source} describes its own operator, so the options for one were not used"
            return replace(measurements, notes=(unused,))
        return measurements


def _device(kind: str, setup: Setup) -> Device:
    device: Device = load("instruments", KINDS[kind].device)(setup)
    device.name = kind
    return device
