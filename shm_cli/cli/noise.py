"""The options that describe the noise."""

import click

from shm_cli.cli.sections import Decorator, section
from shm_cli.cli.types import FILE, NON_NEGATIVE, POSITIVE, choice
from shm_cli.core.catalogue import FRAMES, NOISE_MODELS

calibration_options = (
    click.option(
        "--noise-model",
        type=choice(*NOISE_MODELS),
        help="auto infers how the pixels' noise grows with brightness and how it is correlated; "
        "white is one level everywhere.  [default: auto, or white with --noise-std]",
    ),
    click.option("--gain", type=POSITIVE, metavar="G", help="What one photon adds to a value."),
    click.option("--offset", type=float, metavar="B", help="With --gain: the value in the dark."),
    click.option(
        "--read-noise",
        type=NON_NEGATIVE,
        metavar="R",
        help="With --gain: the standard deviation in the dark.",
    ),
    click.option(
        "--noise-map",
        type=FILE,
        metavar="FILE",
        help="Each value's standard deviation, such as frame.fits:ERR.",
    ),
)

picture_options = (
    click.option(
        "--spikes-only", is_flag=True, help="Replace the spikes, and change nothing else."
    ),
    click.option(
        "--frames",
        type=choice(*FRAMES),
        help="Whether a stack's frames inform each other.  [default: together]",
    ),
    click.option(
        "--bayer", is_flag=True, help="The picture is a 2×2 colour mosaic, and stays one."
    ),
)


def noise_options(spikes: bool, *more: Decorator) -> Decorator:
    return section(
        "Noise",
        click.option(
            "--spikes/--no-spikes",
            default=spikes,
            help=f"Model spiky noise.  [default: {'on' if spikes else 'off'}]",
        ),
        click.option(
            "--noise-std",
            type=NON_NEGATIVE,
            metavar="S",
            help="The Gaussian noise's level, in the data's units.  [default: inferred]",
        ),
        *more,
    )
