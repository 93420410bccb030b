"""`shm denoise`."""

from typing import Any

import click

from shm_cli.cli import options as shared
from shm_cli.cli.config import config_option
from shm_cli.cli.noise import calibration_options, noise_options, picture_options
from shm_cli.cli.restore import output_options, restore
from shm_cli.cli.sections import SectionedCommand
from shm_cli.core.errors import UsageError


@click.command(cls=SectionedCommand, short_help="Remove noise and spikes from pictures.")
@shared.images_argument
@output_options
@shared.simulation_options
@noise_options(True, *calibration_options, *picture_options)
@shared.method_options
@shared.batch_options
@config_option
@shared.data_range_option
@shared.seed_option
def denoise(**options: Any) -> None:
    """Remove noise and spikes from IMAGES, which are files or folders.

    The noise is inferred from each picture: how it grows with brightness, its grain and stripes.

    With --add-noise or --add-spikes they are taken as clean: the noise is added, removed, and the
    result scored.

    \b
    Examples:
      shm denoise radiograph.tif -o clean.tif --save-spikes spikes.tif
      shm denoise night/ -o clean/ --recursive --resume --report night.csv
      shm denoise camera.png --add-noise 0.02 --add-spikes 0.03 --figure check.png
    """
    if not options["images"]:
        raise UsageError("give an IMAGE or a folder to denoise")
    from shm_cli.workflows import scenes

    restore(scenes.from_noisy_picture, options["images"], options)
