"""Which engine and prior to run, and their settings."""

from dataclasses import dataclass

from shm_cli.errors import UsageError

_LEVY_PRIORS = ("tree", "flat")

# The priors of each engine, its default first.
PRIORS: dict[str, tuple[str, ...]] = {
    "amp": ("learned", "tree"),
    "avb": _LEVY_PRIORS,
    "vb": _LEVY_PRIORS,
    "em": _LEVY_PRIORS,
    "mcmc": _LEVY_PRIORS,
}
BASES = ("wavelet", "dct")
EFFORTS = ("full", "fast")


@dataclass(frozen=True)
class Method:
    """An engine, a prior and their settings. `None` leaves a choice to the engine.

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

    def __post_init__(self) -> None:
        _require_choice("engine", self.engine, tuple(PRIORS))
        _require_choice("basis", self.basis, BASES)
        _require_choice("effort", self.effort, EFFORTS)
        if self.prior is None:
            object.__setattr__(self, "prior", PRIORS[self.engine][0])
        if self.prior not in PRIORS[self.engine]:
            pairs = "; ".join(f"{name} with {', '.join(own)}" for name, own in PRIORS.items())
            raise UsageError(f"engine {self.engine} has no prior {self.prior!r}; there are {pairs}")
        for name, least in (("levels", 1), ("iterations", 1), ("burn_in", 0), ("draws", 1)):
            value = getattr(self, name)
            if value is not None and value < least:
                raise UsageError(f"{name} must be at least {least}, not {value}")

    @classmethod
    def parse(cls, text: str) -> "Method":
        """Read `engine[:draws][/prior]`, such as `amp`, `vb:50` or `mcmc/flat`."""
        head, _, prior = text.strip().lower().partition("/")
        engine, colon, draws = head.partition(":")
        if not colon:
            return cls(engine, prior or None)
        if engine != "vb" or not draws.isdecimal():
            raise UsageError(f"method {text!r}: only vb takes a number of draws, as in vb:50")
        return cls(engine, prior or None, draws=int(draws))


def _require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise UsageError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
