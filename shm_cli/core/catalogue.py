"""The tables of engines, priors, noise models and bases.

They name their members as text, so that a `Method` can be checked, and `shm --help` shown, without
importing any. Only what a run uses is imported.
"""

from pkgutil import resolve_name
from typing import Any, NamedTuple


class EngineEntry(NamedTuple):
    """An engine's `solve`, its default prior, and the fields of `Method` that it reads.

    Attributes:
        weighs: Whether it heeds `Problem.noise_map`. If not, it gets weighted readings.
    """

    solve: str
    prior: str
    settings: tuple[str, ...]
    weighs: bool = False


class PriorEntry(NamedTuple):
    """What makes a prior's `Family`, the engines that take it, and the settings of its own."""

    make: str
    engines: tuple[str, ...] = ("avb", "mcmc")
    settings: tuple[str, ...] = ()


_OF_PRIORS = ("window", "horseshoe_a", "horseshoe_b", "stable_alpha")
_LEVY = ("basis", "wavelet", "levels", "shifts", "iterations", *_OF_PRIORS)
_SAMPLER = ("burn_in", "chains", "trace_coefficients")

ENGINES = {
    "amp": EngineEntry("amp:solve", "learned", ("iterations", "effort"), weighs=True),
    "avb": EngineEntry("variational:solve", "tree", _LEVY),
    "vb": EngineEntry("variational:solve", "tree", (*_LEVY, "draws")),
    "em": EngineEntry("variational:solve", "tree", _LEVY),
    "mcmc": EngineEntry("mcmc:solve", "tree", (*_LEVY, *_SAMPLER)),
}

# The priors of `amp`, which has them as denoisers.
DENOISERS = {
    "learned": "learned:make",
    "tree": "tree:make",
}

# What infers the noise of a picture.
NOISE_MODELS = {
    "auto": "auto:infer",
    "white": "white:infer",
}

FAMILIES = {
    "tree": PriorEntry("laplace:make", ("avb", "vb", "em", "mcmc"), ("window",)),
    "flat": PriorEntry("laplace:make", ("avb", "vb", "em", "mcmc"), ("window",)),
    "spike-slab": PriorEntry("poisson:spike_slab"),
    "two-state": PriorEntry("poisson:two_state"),
    "horseshoe": PriorEntry("horseshoe:make", settings=("horseshoe_a", "horseshoe_b")),
    "stable": PriorEntry("stable:make", settings=("stable_alpha",)),
}

BASES = {
    "wavelet": "wavelet:Wavelet",
    "dct": "dct:BlockDct",
    "learned": "learned:Learned",
}

FRAMES = ("together", "apart")  # Whether a stack's frames inform each other.


def priors_of(engine: str) -> tuple[str, ...]:
    if engine == "amp":
        return tuple(DENOISERS)
    families = [name for name, entry in FAMILIES.items() if engine in entry.engines]
    return tuple(families) or (ENGINES[engine].prior,)


def scope_of(setting: str) -> dict[str, list[str]]:
    """The engines, priors and bases that read a field of `Method`. No entry means any."""
    scope = {
        "engine": [name for name, entry in ENGINES.items() if setting in entry.settings],
        "prior": [name for name, entry in FAMILIES.items() if setting in entry.settings],
        "basis": ["wavelet"] if setting in ("wavelet", "levels") else [],
    }
    return {key: names for key, names in scope.items() if names}


def load(folder: str, member: str) -> Any:
    """Import `member`, which is `module:name` within a folder of the package."""
    return resolve_name(f"shm_cli.{folder}.{member}")
