"""The options that say how readings were taken, or how to simulate them."""

from dataclasses import dataclass
from typing import Literal

from shm_cli.core.errors import UsageError
from shm_cli.operators import ORDERINGS

OPERATORS = ("gaussian", "hadamard")
ORDERS = ("C", "F")
DEFAULT_RATIO = 0.4

# The options that each kind of operator takes, besides its own and --shape.
_TAKES = {
    "gaussian": {"ratio"},
    "hadamard": {"ratio", "ordering", "indices", "first_index", "coarsest", "pairs"},
    "matrix": {"ratio", "indices", "first_index", "coarsest", "pairs"},
    "block": {"matrix", "ratio", "pairs"},
    "mask": set(),
    "psf": set(),
}


@dataclass(frozen=True)
class Setup:
    """One field for each option of the same name. A default means that it was not given."""

    operator: str | None = None
    ratio: float | None = None
    ordering: str | None = None
    indices: str | None = None
    first_index: int | None = None
    coarsest: int | None = None
    matrix: str | None = None
    order: str = "C"
    pairs: bool = False
    block: int | None = None
    shape: tuple[int, int] | None = None
    mask: str | None = None
    psf: str | None = None
    column: str | None = None
    decimal: Literal["point", "comma"] | None = None
    skip_rows: int = 0
    add_noise: float = 0.0
    add_spikes: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", self.order.upper())
        self._check_values()
        self._check_combination()

    @property
    def kind(self) -> str | None:
        """The kind of operator that the options ask for, if they ask for one."""
        for name in ("block", "matrix", "mask", "psf"):
            if self._given(name):
                return name
        implied = any(map(self._given, ("ordering", "indices", "coarsest")))
        return self.operator or ("hadamard" if implied else None)

    @property
    def sources(self) -> tuple[str, ...]:
        """The files that the options name."""
        return tuple(filter(None, (self.matrix, self.indices, self.mask, self.psf)))

    def count_for(self, shape: tuple[int, int]) -> int:
        """How many readings the ratio stands for."""
        return max(1, round((self.ratio or DEFAULT_RATIO) * shape[0] * shape[1]))

    def _given(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and value is not False

    def _check_values(self) -> None:
        for name, choices in (
            ("operator", OPERATORS),
            ("ordering", ORDERINGS),
            ("order", ORDERS),
            ("first_index", (0, 1)),
        ):
            if getattr(self, name) not in (None, *choices):
                listed = ", ".join(map(str, choices))
                raise UsageError(
                    f"{_flag(name)} must be one of {listed}, not {getattr(self, name)}"
                )
        if self.ratio is not None and not 0 < self.ratio <= 1:
            raise UsageError(f"--ratio must lie in (0, 1], not {self.ratio:g}")
        if not 0 <= self.add_spikes <= 1:
            raise UsageError(f"--add-spikes must lie in [0, 1], not {self.add_spikes:g}")
        for name, least in (("add_noise", 0), ("seed", 0), ("block", 1), ("coarsest", 1)):
            if self._given(name) and not getattr(self, name) >= least:
                raise UsageError(f"{_flag(name)} must be at least {least}")

    def _check_combination(self) -> None:
        for name, needed in (("block", "matrix"), ("first_index", "indices")):
            if self._given(name) and not self._given(needed):
                raise UsageError(f"{_flag(name)} needs {_flag(needed)}")
        if self.kind is None:
            if self.pairs:
                raise UsageError("--pairs needs --matrix or --operator hadamard")
            return
        built_in = self.kind in OPERATORS
        allowed = _TAKES[self.kind] | {"operator" if built_in else self.kind}
        for name in sorted({"operator", "mask", "psf"}.union(*_TAKES.values()) - allowed):
            if self._given(name):
                chosen = f"--operator {self.kind}" if built_in else _flag(self.kind)
                raise UsageError(f"{_flag(name)} does not go with {chosen}")
        if self.coarsest is not None and self.ordering == "scrambled":
            raise UsageError("--coarsest needs another --ordering: no scrambled pattern is coarse")
        if self.coarsest is not None and self.ratio is not None:
            raise UsageError("--coarsest and --ratio both say how many readings to use; give one")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
