"""The kinds of value that options take."""

import math
import re
from typing import Any

import click

# Whether it exists, or may be read, is for the reader to say: that is an input's failure, and not
# a mistake in the command. A config's paths of this type are relative to the config.
FILE = click.Path(readable=False)


def choice(*names: str) -> click.Choice:
    return click.Choice(names, case_sensitive=False)


class Number(click.FloatRange):
    """A finite number in a range. NaN would pass every comparison of click's own type."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


RATIO = Number(0, 1, min_open=True)
FRACTION = Number(0, 1)
NON_NEGATIVE = Number(0)
POSITIVE = Number(0, min_open=True)
COUNT = click.IntRange(1)


class CommaList(click.ParamType):
    """Values of one type with commas between them, as a tuple."""

    name = "list"

    def __init__(self, item: click.ParamType) -> None:
        self.item = item

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, str):
            value = [word.strip() for word in value.split(",") if word.strip()]
        if not value:
            self.fail("the list is empty.", param, ctx)
        return tuple(self.item.convert(item, param, ctx) for item in value)


class PictureShape(CommaList):
    """Height by width: 128x96, 128×96 or 128,96. One number is a square."""

    name = "HxW"

    def __init__(self) -> None:
        super().__init__(COUNT)

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, str):
            if not re.fullmatch(r"\s*\d+(\s*[xX×,]\s*\d+)?\s*", value):
                self.fail(f"{value!r} is not a height and a width, such as 128x96.", param, ctx)
            value = re.findall(r"\d+", value)
        sides = super().convert(value, param, ctx)
        return sides[0], sides[-1]
