"""The options that say how readings were taken, or how to simulate them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Literal

from shm_cli.core.errors import UsageError
from shm_cli.instruments import FLAGS, KINDS, OPERATORS
from shm_cli.operators import ORDERINGS

ORDERS = ("C", "F")
DEFAULT_RATIO = 0.4

_FILE_FLAGS = [name for name, flag in FLAGS.items() if flag.type is Path]
_FILES = tuple(dict.fromkeys(["matrix", "indices", *_FILE_FLAGS]))  # Journals count on this order.
_NEEDS = (("block", "matrix"), ("first_index", "indices"), ("steps", "frequencies"))


@dataclass(frozen=True)
class Setup:
    """One field for each option of the same name. A default means that it was not given.

    Attributes:
        others: The name and value of each given flag of a `Kind` that has no field here.
    """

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
    heading: bool | None = None
    add_noise: float = 0.0
    add_spikes: float = 0.0
    seed: int = 0
    others: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Setup":
        """From a command's options, among which are others."""
        given = {name: value for name, value in options.items() if value is not None}
        own = {field.name: given.pop(field.name) for field in fields(cls) if field.name in given}
        others = [(name, given[name]) for name in FLAGS if given.get(name, False) is not False]
        return cls(**own, others=tuple(others))

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", self.order.upper())
        self._check_values()
        self._check_combination()

    @property
    def kind(self) -> str | None:
        """The kind of operator that the options ask for, if they ask for one."""
        asked = [name for name in KINDS if name in FLAGS and self._given(name)]
        asked += [self.operator] if self.operator else []
        for name in asked:
            if not any(name in KINDS[other].takes for other in asked):
                return name
        if self._given("frequencies"):
            return "fourier"
        implied = any(map(self._given, ("ordering", "indices", "coarsest")))
        return "hadamard" if implied else None

    @property
    def sources(self) -> tuple[str, ...]:
        """The files that the options name."""
        return tuple(filter(None, map(self.value, _FILES)))

    def value(self, name: str) -> Any:
        """The value of any option, or None if it was not given."""
        return getattr(self, name, dict(self.others).get(name))

    def require_kind(self) -> None:
        """Refuse a flag whose kind of instrument was not asked for."""
        for name, kind in KINDS.items():
            for flag in kind.flags:
                if self.kind is None and self._given(flag.name):
                    needed = f"--operator {name}" if name in OPERATORS else _flag(name)
                    raise UsageError(f"{_flag(flag.name)} needs {needed}")

    def without_file_names(self) -> dict[str, Any]:
        """Every option, with True for a file, which may have moved and still be the same."""
        options = asdict(self)
        options.update(options.pop("others"))
        if self.heading is None:  # Journals from before this option still match.
            del options["heading"]
        return options | {name: True for name in _FILES if self._given(name)}

    def count_for(self, shape: tuple[int, int]) -> int:
        """How many readings the ratio stands for."""
        return max(1, round((self.ratio or DEFAULT_RATIO) * shape[0] * shape[1]))

    def _given(self, name: str) -> bool:
        value = self.value(name)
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
        for name, needed in _NEEDS:
            if self._given(name) and not self._given(needed):
                raise UsageError(f"{_flag(name)} needs {_flag(needed)}")
        for name in ("mask", "origin", "picture_origin") if self._given("frequencies") else ():
            if self._given(name):
                raise UsageError(
                    f"{_flag(name)} is for k-space, and does not go with --frequencies"
                )
        if self.kind is None:
            if self.pairs:
                raise UsageError("--pairs needs --matrix or --operator hadamard")
            return
        built_in = self.kind in OPERATORS
        kind = KINDS[self.kind]
        allowed = {*kind.takes, *(flag.name for flag in kind.flags)}
        specific = set(FLAGS).union(*(other.takes for other in KINDS.values()))
        if not built_in:
            specific.add("operator")
        for name in sorted(specific - allowed):
            if self._given(name):
                chosen = f"--operator {self.kind}" if built_in else _flag(self.kind)
                raise UsageError(f"{_flag(name)} does not go with {chosen}")
        if self.coarsest is not None and self.ordering == "scrambled":
            raise UsageError("--coarsest needs another --ordering: no scrambled pattern is coarse")
        if self.coarsest is not None and self.ratio is not None:
            raise UsageError("--coarsest and --ratio both say how many readings to use; give one")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
