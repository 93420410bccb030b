"""A method of a comparison: one of our engines or a baseline, with its settings."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

from shm_cli.baselines import BASELINES, chain_length
from shm_cli.core.catalogue import ENGINES
from shm_cli.core.errors import UsageError
from shm_cli.core.method import Method

_ALIASES = {"tsw-cs:mcmc": "tsw-cs"}


@dataclass(frozen=True)
class ComparedMethod:
    """A method, ready to run.

    Attributes:
        text: The method as it was typed.
        baseline: Its name in the table of baselines; None for one of our engines.
    """

    text: str
    baseline: str | None
    method: Method

    @classmethod
    def parse(cls, text: str, task: str, shared: Mapping[str, Any]) -> "ComparedMethod":
        """Read `name[+setting=value]...`, such as `omp` or `mcmc/flat+basis=dct`.

        It takes those of the `shared` settings that it has a use for, unless it names its own.

        >>> ComparedMethod.parse("em+levels=2", "recover", {"levels": 3, "burn_in": 9}).settings
        {'engine': 'em', 'prior': 'tree', 'levels': 2}
        """
        name, *pairs = (part.strip() for part in text.lower().split("+"))
        name = _ALIASES.get(name, name)
        if name in BASELINES:
            baseline, method, known = name, Method(), BASELINES[name].settings
            if task not in BASELINES[name].tasks:
                raise UsageError(f"method {text!r} needs --task {BASELINES[name].tasks[0]}")
        else:
            baseline, method = None, _parse_engine(name, text)
            known = ENGINES[method.engine].settings
        chosen = {key: shared[key] for key in known if shared.get(key) is not None}
        if ":" in name:  # The draws of vb:50 are its own.
            chosen.pop("draws", None)
        if "burn_in" in known and shared.get("sweeps") is not None:
            chosen["iterations"] = shared["sweeps"]
        chosen |= dict(_parse_setting(pair, known, text) for pair in pairs)
        try:
            method = replace(method, **chosen)
            if baseline is not None and "burn_in" in known:
                chain_length(baseline, method)
            if method.basis == "learned" and baseline is not None:
                raise UsageError(
                    "a baseline cannot learn a basis; add +basis=dct or +basis=wavelet"
                )
            if method.basis == "learned" and method.trace_coefficients:
                raise UsageError("a learned basis has no true coefficients to plot a trace against")
        except UsageError as error:
            raise UsageError(f"method {text!r}: {error}") from error
        return cls(text, baseline, method)

    @property
    def settings(self) -> dict[str, Any]:
        """What it is, however it was spelt. Defaults are left out, so a gate sees them change."""
        name = {"rival": self.baseline} if self.baseline else {"engine": self.method.engine}
        return name | {
            field.name: value
            for field in fields(Method)
            if (value := getattr(self.method, field.name)) != field.default
            and not (self.baseline and field.name == "prior")
        }


def _parse_engine(name: str, text: str) -> Method:
    if name.split("/")[0].split(":")[0].strip() not in ENGINES:
        raise UsageError(
            f"unknown method {text!r}; choose from the engines {', '.join(ENGINES)} "
            f"and the baselines {', '.join(BASELINES)}"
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
