"""`shm measure`: a picture's simulated readings, in a file that describes their operator."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from shm_cli.core.errors import UsageError
from shm_cli.files.atomic import check_writable
from shm_cli.files.pictures import open_picture
from shm_cli.files.sources import refuse_overwriting
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.setup import Setup
from shm_cli.instruments.simulate import save_measurements, simulate
from shm_cli.workflows.scenes import stored_frames


def measure_picture(
    source: str, output: Path, setup: Setup, data_range: float | None = None
) -> Measurements:
    if output.suffix.lower() != ".npz":
        raise UsageError(f"-o {output}: readings are saved with their operator, as .npz")
    check_writable(output)
    refuse_overwriting([output], [source, *setup.sources])
    picture = open_picture(source)
    frames = np.stack(list(stored_frames(picture)))
    taken = simulate(
        frames if picture.stack else frames[0],
        Instrument(setup),
        colour=picture.channel_axis is not None,
        stack=bool(picture.stack),
        data_range=data_range,
    )
    save_measurements(output, taken)
    return replace(taken, notes=(*picture.notes, *picture.warnings, *taken.notes))
