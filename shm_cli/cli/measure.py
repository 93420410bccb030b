"""`shm measure`."""

from pathlib import Path
from typing import Any

import click

from shm_cli.cli import options as shared
from shm_cli.cli.config import config_option
from shm_cli.cli.instrument import operator_options
from shm_cli.cli.progress import Display
from shm_cli.cli.sections import SectionedCommand
from shm_cli.cli.types import FILE
from shm_cli.instruments.setup import Setup


@click.command(
    cls=SectionedCommand, short_help="Simulate the readings of a picture, and save them."
)
@click.argument("image", type=FILE)
@click.option("-o", "--output", type=FILE, metavar="FILE.npz", required=True, help="The readings.")
@config_option
@operator_options
@shared.simulation_options
@shared.data_range_option
@shared.seed_option
@shared.quiet_option
def measure(image: str, output: str, **options: Any) -> None:
    """Measure a clean IMAGE, and save the readings with a description of their operator.

    \b
    Example:
      shm measure camera.png --operator hadamard --ratio 0.25 -o readings.npz
      shm cs-recover --measurements readings.npz -o recovered.png
    """
    from shm_cli.workflows.measure import measure_picture

    taken = measure_picture(image, Path(output), Setup.of(options), options["data_range"])
    display = Display(options["quiet"])
    for note in taken.notes:
        display.note(f"{image}: {note}")
    height, width = taken.operator.picture_shape
    display.note(f"{output}: {taken.operator.count} readings of {height}×{width} ({taken.name})")
