"""`shm cs-recover`."""

from pathlib import Path
from typing import Any

import click

from shm_cli.cli import options as shared
from shm_cli.cli.config import config_option
from shm_cli.cli.instrument import nonnegative_option, operator_options, readings_options
from shm_cli.cli.noise import calibration_options, noise_options
from shm_cli.cli.options import refuse, typed
from shm_cli.cli.restore import output_options, restore
from shm_cli.cli.sections import SectionedCommand
from shm_cli.core.errors import UsageError


@click.command(
    "cs-recover", cls=SectionedCommand, short_help="Recover pictures from compressive measurements."
)
@shared.images_argument
@output_options
@readings_options
@operator_options
@nonnegative_option
@shared.simulation_options
@noise_options(False, *calibration_options)
@shared.method_options
@shared.batch_options
@config_option
@shared.data_range_option
@shared.seed_option
def recover(**options: Any) -> None:
    """Recover pictures from real readings, or from simulated readings of clean IMAGES.

    \b
    Examples:
      shm cs-recover camera.png --ratio 0.25 -o recovered.png
      shm cs-recover --measurements y.csv --matrix patterns.mat --shape 64x64 -o scene.tif
      shm cs-recover --measurements holes.png --mask seen.png -o filled.png
    """
    images, measurements = options["images"], options["measurements"]
    if images and measurements and typed("images") != typed("measurements"):
        images, measurements = (images, ()) if typed("images") else ((), measurements)
    # The shell turns `--measurements *.csv` into one value and many arguments.
    if measurements and all(_suffix(name) == _suffix(measurements[-1]) for name in images):
        images, measurements = (), measurements + images
    if bool(images) == bool(measurements):
        both = ", not both; --reference takes the true picture" if images else ""
        raise UsageError(f"give a clean IMAGE to simulate, or real --measurements{both}")
    options |= {"images": images, "measurements": measurements}
    from shm_cli.workflows import scenes

    if measurements:
        refuse(["add_noise", "add_spikes"], "simulates, and does not go with --measurements")
        restore(scenes.from_readings, measurements, options)
    else:
        of_readings = [
            "reference",
            "column",
            "skip_rows",
            "samples_per_pattern",
            "dtype",
            "heading",
        ]
        refuse(of_readings, "needs --measurements; IMAGE is simulated")
        restore(scenes.from_clean_picture, images, options)


def _suffix(name: str) -> str:
    return Path(name).suffix.lower().partition(":")[0]
