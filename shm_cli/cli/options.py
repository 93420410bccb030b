"""The options that several commands share."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from shm_cli.cli.sections import section
from shm_cli.cli.types import (
    COUNT,
    FILE,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    CommaList,
    Number,
    choice,
)
from shm_cli.core.catalogue import BASES, DENOISERS, ENGINES, FAMILIES
from shm_cli.core.errors import UsageError
from shm_cli.core.method import EFFORTS, STABLE_ALPHAS, Method

Settings = TypeVar("Settings")


def pick(cls: type[Settings], options: Mapping[str, Any]) -> Settings:
    """The dataclass `cls`, from the options that are named like its fields and have a value."""
    names = (field.name for field in fields(cls))  # type: ignore[arg-type]
    return cls(**{name: options[name] for name in names if options.get(name) is not None})


def given(name: str) -> bool:
    """Whether an option was typed, or set by the config."""
    return _source(name) in (ParameterSource.COMMANDLINE, ParameterSource.DEFAULT_MAP)


def typed(name: str) -> bool:
    return _source(name) is ParameterSource.COMMANDLINE


def refuse(names: Iterable[str], reason: str) -> None:
    """Stop if any of these options was given. `reason` completes a sentence about it."""
    for name in filter(given, names):
        raise UsageError(f"--{name.replace('_', '-')} {reason}")


def _source(name: str) -> ParameterSource | None:
    return click.get_current_context().get_parameter_source(name)


images_argument = click.argument("images", nargs=-1, type=FILE)

seed_option = click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="The same seed gives the same result.  [default: 0]",
)

data_range_option = click.option(
    "--data-range",
    type=POSITIVE,
    metavar="R",
    help="The range of PSNR, SSIM and added noise.  [default: the picture's type's]",
)

simulation_options = section(
    "Simulation",
    click.option(
        "--add-noise",
        type=NON_NEGATIVE,
        metavar="S",
        help="Simulate Gaussian noise of this fraction of the range.",
    ),
    click.option(
        "--add-spikes",
        type=FRACTION,
        metavar="FRACTION",
        help="Simulate spikes in this fraction of the values.",
    ),
)

method_options = section(
    "Method",
    click.option("--engine", type=choice(*ENGINES), help=f"[default: {Method.engine}]"),
    click.option(
        "--prior",
        type=choice(*dict.fromkeys([*DENOISERS, *FAMILIES])),
        help="[default: learned for amp, else tree]",
    ),
    click.option("--effort", type=choice(*EFFORTS), help="amp: trade time for quality."),
    click.option("--iterations", type=COUNT, metavar="N", help="The most iterations, or sweeps."),
    click.option("--basis", type=choice(*BASES), help=f"[default: {Method.basis}]"),
    click.option(
        "--wavelet", metavar="NAME", help=f"An orthogonal wavelet.  [default: {Method.wavelet}]"
    ),
    click.option("--levels", type=COUNT, metavar="N", help="The wavelet transform's depth."),
    click.option(
        "--shifts",
        type=COUNT,
        metavar="N",
        help="Average over N shifts of the basis.  [default: 1]",
    ),
    click.option(
        "--tree/--no-tree", default=None, help="Whether a coefficient depends on its parent."
    ),
    click.option("--window", metavar="T|paper", help="tree, flat: the gamma process's window."),
    click.option("--horseshoe-a", type=POSITIVE, metavar="A", help="Smaller is sparser."),
    click.option("--horseshoe-b", type=POSITIVE, metavar="B", help="Smaller has heavier tails."),
    click.option(
        "--stable-alpha",
        type=Number(*STABLE_ALPHAS),
        metavar="A",
        help=f"Smaller is sparser.  [default: {Method.stable_alpha}]",
    ),
    click.option(
        "--draws", type=COUNT, metavar="S", help=f"vb: importance draws.  [default: {Method.draws}]"
    ),
    click.option(
        "--burn-in",
        type=click.IntRange(0),
        metavar="N",
        help="mcmc: sweeps to discard.  [default: a fifth]",
    ),
    click.option("--chains", type=COUNT, metavar="N", help="mcmc: chains to run in parallel."),
    click.option(
        "--trace-coefficients",
        type=CommaList(click.IntRange(0)),
        metavar="I,J,...",
        help="mcmc: the coefficients to trace.  [default: one a level]",
    ),
)

quiet_option = click.option("-q", "--quiet", is_flag=True, help="Show no progress and no notes.")

batch_options = section(
    "Batches",
    click.option("--recursive", is_flag=True, help="Take subfolders too, and keep their layout."),
    click.option(
        "--jobs",
        type=COUNT,
        metavar="N",
        help="Inputs to work on at once.  [default: one a core, within memory]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
    click.option("--resume", is_flag=True, help="Keep what is finished, and do the rest."),
    click.option("--overwrite", is_flag=True, help="Replace the results in a folder."),
    quiet_option,
)
