"""Options in titled groups, so that a long --help stays readable."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]


def section(title: str, *options: Decorator) -> Decorator:
    """One decorator for several options, which a `SectionedCommand` lists under `title`."""

    def apply(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
            function.__click_params__[-1].section = title
        return function

    return apply


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = defaultdict(list)
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                # Our own text, without click's `[x>=1]`.
                sections[getattr(param, "section", "General")].append((record[0], param.help or ""))
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=26)
