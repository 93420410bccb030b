"""--config: a YAML file that supplies whatever the command line leaves out."""

import difflib
from typing import Any

import click

from shm_cli.cli.types import FILE, CommaList
from shm_cli.core.errors import UsageError

VERSION = 1


def _load(ctx: click.Context, _: click.Parameter, name: str | None) -> str | None:
    if name is None or ctx.resilient_parsing:
        return name
    from shm_cli.files.config import read_config

    params = _params_by_key(ctx.command)
    entries = read_config(name, [key for key, param in params.items() if param.type is FILE])
    version = entries.pop("version", VERSION)
    if version != VERSION:
        raise UsageError(f"{name}: this shm reads configs of version {VERSION}, not {version}")
    defaults: dict[str, Any] = {}
    for key, value in entries.items():
        if key not in params:
            (nearest,) = difflib.get_close_matches(key, params, n=1, cutoff=0)
            raise UsageError(f"{name}: unknown key {key!r}; the nearest known one is {nearest!r}")
        if value is None:
            continue
        param = params[key]
        try:
            converted = param.type_cast_value(ctx, _as_typed(value, param))
        except click.BadParameter as error:
            raise UsageError(f"{name}: {key}: {error.message}") from error
        negated = key in map(_key, param.secondary_opts)
        defaults[str(param.name)] = not converted if negated else converted
    ctx.default_map = defaults
    return name


def _key(option: str) -> str:
    return option.lstrip("-").replace("-", "_")


def _params_by_key(command: click.Command) -> dict[str, click.Parameter]:
    return {
        _key(option): param
        for param in command.params
        for option in (*param.opts, *param.secondary_opts)
        if param.name != "config" and len(_key(option)) > 1
    }


def _as_typed(value: Any, param: click.Parameter) -> str | list[str]:
    """The value as it would stand on the command line, so that both obey the same rules."""
    repeats = param.multiple or param.nargs == -1
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, dict | list) or item is None for item in items):
        raise click.BadParameter("expected a plain value")
    words = [str(item) for item in items]
    if repeats:
        return words
    if len(words) != 1 and not isinstance(param.type, CommaList):
        raise click.BadParameter("expected one value, not a list")
    return ",".join(words)


config_option = click.option(
    "--config",
    type=FILE,
    metavar="FILE",
    is_eager=True,
    callback=_load,
    help="YAML with the options' names as keys. The command line wins.",
)
