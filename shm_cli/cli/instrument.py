"""The options that describe an instrument and its readings."""

from functools import partial
from pathlib import Path

import click

from shm_cli.cli.sections import Decorator, section
from shm_cli.cli.types import COUNT, FILE, RATIO, Number, PictureShape, choice
from shm_cli.instruments import OPERATOR_FLAGS, OPERATORS, TRACE_FLAGS, Flag
from shm_cli.instruments.setup import DEFAULT_RATIO, ORDERS
from shm_cli.operators import ORDERINGS


def _option(flag: Flag) -> Decorator:
    option = partial(click.option, f"--{flag.name.replace('_', '-')}", help=flag.help)
    if flag.type is bool:
        return option(is_flag=True)
    if isinstance(flag.type, tuple):
        return option(type=choice(*flag.type), metavar=flag.metavar)
    types: dict[type, click.ParamType] = {
        Path: FILE,
        int: COUNT,
        float: Number(),
        str: click.STRING,
    }
    return option(type=types[flag.type], metavar=flag.metavar)


operator_options = section(
    "Operator",
    click.option(
        "--ratio",
        type=RATIO,
        metavar="R",
        help=f"Readings for each pixel, in (0, 1].  [default: {DEFAULT_RATIO}, or all there are]",
    ),
    click.option(
        "--operator",
        type=choice(*OPERATORS),
        help="[default: gaussian, or hadamard for a large picture]",
    ),
    click.option("--ordering", type=choice(*ORDERINGS), help="The order of Hadamard patterns."),
    click.option("--indices", type=FILE, metavar="FILE", help="The patterns to use, by number."),
    click.option(
        "--first-index",
        type=click.IntRange(0, 1),
        metavar="0|1",
        help="What --indices counts from.  [default: judged from the file]",
    ),
    click.option(
        "--coarsest",
        type=COUNT,
        metavar="N",
        help="Use only the N Hadamard patterns with the fewest sign changes.",
    ),
    *map(_option, OPERATOR_FLAGS),
    click.option(
        "--order",
        type=choice(*ORDERS),
        metavar="C|F",
        help="A pattern's pixels run row by row (C, the default) or column by column (F).",
    ),
    click.option(
        "--pairs", is_flag=True, help="Readings alternate between a pattern and its complement."
    ),
)

nonnegative_option = section(
    "Operator", click.option("--nonnegative", is_flag=True, help="The picture is nowhere below 0.")
)

readings_options = section(
    "Real readings",
    click.option(
        "--measurements",
        type=FILE,
        multiple=True,
        help="A file, FILE:name, several files or a folder.",
    ),
    click.option("--shape", type=PictureShape(), help="Rows by columns, if no file gives them."),
    *map(_option, TRACE_FLAGS),
    click.option("--column", metavar="NAME|N", help="Text: the column of the readings, from 1."),
    click.option("--decimal", type=choice("point", "comma"), help="Text: the decimal mark."),
    click.option(
        "--skip-rows", type=click.IntRange(0), metavar="N", help="Text: lines to skip at the top."
    ),
    click.option(
        "--heading/--no-heading",
        default=None,
        help="Text: whether a doubtful first line is a heading.  [default: judged]",
    ),
)
