"""A method of a comparison: one of our engines or a rival, with its settings."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

from shm_cli.baselines import RIVALS, chain_length
from shm_cli.core.errors import UsageError
from shm_cli.core.method import PRIORS, Method

_ALIASES = {"tsw-cs:mcmc": "tsw-cs"}
_MODEL = ("basis", "wavelet", "levels", "iterations", "window", "horseshoe_a", "horseshoe_b")
_ENGINE_SETTINGS = {
    "amp": ("iterations", "effort"),
    "vb": (*_MODEL, "draws"),
    "mcmc": (*_MODEL, "burn_in", "chains", "trace_coefficients"),
}


@dataclass(frozen=True)
class Contender:
    """A method, ready to run.

    Attributes:
        text: The method as it was typed.
        rival: Its name in the table of rivals; None for one of our engines.
    """

    text: str
    rival: str | None
    method: Method

    @classmethod
    def parse(cls, text: str, task: str, shared: Mapping[str, Any]) -> "Contender":
        """Read `name[+setting=value]...`, such as `omp` or `mcmc/flat+basis=dct`.

        It takes those of the `shared` settings that it has a use for, unless it names its own.

        >>> Contender.parse("em+levels=2", "recover", {"levels": 3, "burn_in": 9}).settings
        {'engine': 'em', 'prior': 'tree', 'levels': 2}
        """
        name, *pairs = (part.strip() for part in text.lower().split("+"))
        name = _ALIASES.get(name, name)
        if name in RIVALS:
            rival, method, known = name, Method(), RIVALS[name].settings
            if task not in RIVALS[name].tasks:
                raise UsageError(f"method {text!r} needs --task {RIVALS[name].tasks[0]}")
        else:
            rival, method = None, _parse_engine(name, text)
            known = _ENGINE_SETTINGS.get(method.engine, _MODEL)
        chosen = {key: shared[key] for key in known if shared.get(key) is not None}
        if ":" in name:  # The draws of vb:50 are its own.
            chosen.pop("draws", None)
        if "burn_in" in known and shared.get("sweeps") is not None:
            chosen["iterations"] = shared["sweeps"]
        chosen |= dict(_parse_setting(pair, known, text) for pair in pairs)
        try:
            method = replace(method, **chosen)
            if rival is not None and "burn_in" in known:
                chain_length(rival, method)
        except UsageError as error:
            raise UsageError(f"method {text!r}: {error}") from error
        return cls(text, rival, method)

    @property
    def settings(self) -> dict[str, Any]:
        """What it is, however it was spelt. Defaults are left out, so a gate sees them change."""
        name = {"rival": self.rival} if self.rival else {"engine": self.method.engine}
        return name | {
            field.name: value
            for field in fields(Method)
            if (value := getattr(self.method, field.name)) != field.default
            and not (self.rival and field.name == "prior")
        }


def _parse_engine(name: str, text: str) -> Method:
    if name.split("/")[0].split(":")[0].strip() not in PRIORS:
        raise UsageError(
            f"unknown method {text!r}; choose from the engines {', '.join(PRIORS)} "
            f"and the rivals {', '.join(RIVALS)}"
        )
    return Method.parse(name)


def _parse_setting(pair: str, known: tuple[str, ...], text: str) -> tuple[str, Any]:
    key, _, word = (part.strip() for part in pair.partition("="))
    key = key.replace("-", "_")
    if key not in known or not word:
        advice = f"add +NAME=VALUE for {', '.join(known)}" if known else "it has no settings"
        raise UsageError(f"method {text!r}: cannot set {pair!r}; {advice}")
    value: Any = word
    if key != "wavelet":
        with suppress(ValueError):
            value = float(word)
            value = int(word)
    return key, (value,) if key == "trace_coefficients" else value
