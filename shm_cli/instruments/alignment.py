"""Reading a file whose first line may be a heading or a reading: the picture tells which."""

from contextlib import suppress
from copy import copy
from dataclasses import replace

from shm_cli.core.errors import InputError
from shm_cli.files.notes import collecting
from shm_cli.instruments.device import Device
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.readings import Loader
from shm_cli.solver.shift import likelier_shift


def read_aligned(device: Device, source: str, loader: Loader) -> Measurements:
    """The readings with the file's notes. A guess is reversed if the operator check finds so."""
    taken, guessed = _read(device, source, loader)
    # A trace's own note is no guess, and one sample more or less hardly moves its readings.
    guessed = guessed and loader.samples == 1
    shift = _shift(taken) if guessed and device.setup.heading is None else 0
    if not shift:
        return taken
    other = copy(device)
    other.setup = replace(device.setup, heading=shift > 0)
    with suppress(InputError):  # The number of patterns may rule it out.
        shifted, _ = _read(other, source, replace(loader, setup=other.setup))
        if not _shift(shifted):
            reason = "the first line was judged by the picture, which is far likelier this way"
            return replace(shifted, notes=(*shifted.notes, reason))
    return taken


def _read(device: Device, source: str, loader: Loader) -> tuple[Measurements, bool]:
    with collecting() as notes:
        taken = device.read(source, loader)
    return replace(taken, notes=(*notes, *taken.notes)), bool(notes)


def _shift(taken: Measurements) -> int:
    first = taken.frames[0]
    return likelier_shift(taken.operator, first.mean(axis=-1) if taken.colour else first)
