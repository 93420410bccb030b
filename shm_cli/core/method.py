"""Which engine and prior to run, and their settings."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral, Real

from shm_cli.core.catalogue import BASES, ENGINES, priors_of
from shm_cli.core.errors import UsageError

EFFORTS = ("full", "fast", "best")
PAPER_WINDOW = "paper"
STABLE_ALPHAS = (0.3, 1.9)

_SWEEPS = 5000
_LEAST = {"levels": 1, "iterations": 1, "burn_in": 0, "draws": 1, "chains": 1, "shifts": 1}


@dataclass(frozen=True)
class Method:
    """An engine, a prior and their settings. `None` leaves a choice to the engine.

    Attributes:
        levels: The depth of the wavelet transform.
        iterations: The most that may run. For `mcmc` these are sweeps, burn-in included.
        burn_in: The sweeps that `mcmc` discards; a fifth of them by default.
        draws: The importance draws of `vb`, the s of VB(s).
        window: The gamma process's window for each coefficient, or "paper" for a window of 1 for
            each whole band. Smaller is sparser. It applies to the priors `tree` and `flat`.
        tree: Whether a coefficient's prior depends on its parent.
        horseshoe_a: The horseshoe's a. Smaller puts more mass near zero.
        horseshoe_b: The horseshoe's b. Smaller gives heavier tails.
        chains: How many chains `mcmc` runs.
        trace_coefficients: The coefficients whose draws `mcmc` keeps, as indices into the basis.
            By default, one from each level.
        shifts: Over how many shifts of the basis the paper's engines average.
        stable_alpha: The α of the prior `stable`. Smaller expects fewer and larger coefficients.

    >>> Method.parse("vb:50/flat") == Method(engine="vb", prior="flat", draws=50)
    True
    """

    engine: str = "amp"
    prior: str | None = None
    basis: str = "wavelet"
    wavelet: str = "db4"
    levels: int | None = None
    iterations: int | None = None
    burn_in: int | None = None
    draws: int = 100
    effort: str = "full"
    window: float | str | None = None
    tree: bool = True
    horseshoe_a: float = 0.5
    horseshoe_b: float = 0.5
    chains: int = 1
    trace_coefficients: tuple[int, ...] = ()
    shifts: int = 1
    stable_alpha: float = 1.4

    def __post_init__(self) -> None:
        _require_choice("engine", self.engine, ENGINES)
        _require_choice("basis", self.basis, BASES)
        _require_choice("effort", self.effort, EFFORTS)
        object.__setattr__(self, "prior", self.prior or ENGINES[self.engine].prior)
        object.__setattr__(self, "window", _read_window(self.window))
        object.__setattr__(self, "trace_coefficients", tuple(self.trace_coefficients))
        if self.prior not in priors_of(self.engine):
            pairs = "; ".join(f"{name} with {', '.join(priors_of(name))}" for name in ENGINES)
            raise UsageError(f"engine {self.engine} has no prior {self.prior!r}; there are {pairs}")
        if self.engine == "amp" and not self.tree:
            raise UsageError("engine amp has no prior without the tree; use avb, vb, em or mcmc")
        for name, least in _LEAST.items():
            if getattr(self, name) is not None:
                _require_count(name, getattr(self, name), least)
        for index in self.trace_coefficients:
            _require_count("trace_coefficients", index, 0)
        _require_positive("horseshoe_a", self.horseshoe_a)
        _require_positive("horseshoe_b", self.horseshoe_b)
        low, high = STABLE_ALPHAS
        if not (isinstance(self.stable_alpha, Real) and low <= self.stable_alpha <= high):
            raise UsageError(f"stable_alpha must be {low} to {high}, not {self.stable_alpha!r}")
        if self.engine == "mcmc" and self.discarded_sweeps >= self.sweeps:
            raise UsageError(
                f"burn_in ({self.burn_in}) must be less than iterations ({self.sweeps}), "
                "which include it"
            )

    @property
    def uses_tree(self) -> bool:
        """`flat` is the gamma process without its tree, so either setting turns the tree off."""
        return self.tree and self.prior != "flat"

    @property
    def sweeps(self) -> int:
        """The length of each MCMC chain."""
        return self.iterations or _SWEEPS

    @property
    def discarded_sweeps(self) -> int:
        return self.sweeps // 5 if self.burn_in is None else self.burn_in

    @property
    def label(self) -> str:
        """The text that `parse` reads, with the defaults left out: `vb:50/flat`."""
        draws = "" if self.draws == Method.draws else f":{self.draws}"
        usual = self.prior == ENGINES[self.engine].prior and self.tree
        prior = "" if usual else f"/{self.prior}"
        return f"{self.engine}{draws}{prior}{'' if self.tree else '/flat'}"

    @classmethod
    def parse(cls, text: str) -> "Method":
        """Read `engine[:draws][/prior][/flat]`, such as `vb:50` or `avb/horseshoe/flat`."""
        head, *parts = (part.strip() for part in text.lower().split("/"))
        if parts[1:] not in ([], ["flat"], ["tree"]):
            raise UsageError(f"method {text!r}: only /flat or /tree may follow the prior")
        prior, tree = parts[0] if parts else None, parts[1:] != ["flat"]
        engine, colon, draws = head.partition(":")
        if not colon:
            return cls(engine, prior, tree=tree)
        if engine != "vb" or not draws.isdecimal():
            raise UsageError(f"method {text!r}: only vb takes a number of draws, as in vb:50")
        return cls(engine, prior, tree=tree, draws=int(draws))


def _read_window(window: float | str | None) -> float | str | None:
    """A window may come as text, because one of its values is a word."""
    if window is None:
        return None
    if str(window).strip().lower() == PAPER_WINDOW:
        return PAPER_WINDOW
    try:
        number = float(window)
    except (TypeError, ValueError):
        raise UsageError(f"window must be a number or {PAPER_WINDOW!r}, not {window!r}") from None
    _require_positive("window", number)
    return number


def _require_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise UsageError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def _require_count(name: str, value: int, least: int) -> None:
    if not isinstance(value, Integral):
        raise UsageError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        raise UsageError(f"{name} must be at least {least}, not {value}")


def _require_positive(name: str, value: float) -> None:
    if not (isinstance(value, Real) and 0 < value < math.inf):
        raise UsageError(f"{name} must be a positive number, not {value!r}")
