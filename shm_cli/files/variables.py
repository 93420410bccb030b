"""Choosing one array among those in a file."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from shm_cli.core.errors import InputError
from shm_cli.files.formats.base import Rank, Variable
from shm_cli.files.limits import check_array
from shm_cli.files.notes import note
from shm_cli.files.sources import Source
from shm_cli.operators.checks import spell

Fits = Callable[[tuple[int, ...]], bool]

_LISTED = 8
_COMPLEX_RECORDS = (("real", "imag"), ("re", "im"))  # As ISMRMRD and others have it in HDF5.
_DETAIL = re.compile(r"(,| \(name).*")  # Of an objection, which a list of many leaves out.


def choose(variables: list[Variable], source: Source, what: str, fits: Fits | None) -> Variable:
    """The variable that was named, or the only one, or the likeliest of those whose shape fits.

    A lone variable is returned even if it does not fit: the caller can better say why it does not.
    If there was a choice, a note says what was taken.
    """
    if source.name is not None:
        return require_usable(_named(variables, source.name))
    if len(variables) == 1:
        return require_usable(variables[0])
    candidates = [each for each in variables if is_usable(each)]
    # Scalars beside an array are its settings.
    candidates = [each for each in candidates if math.prod(each.shape) > 1] or candidates
    fitting = candidates
    if fits is not None and len(candidates) > 1:
        fitting = [each for each in candidates if fits(each.shape)]
    best = max((each.rank for each in fitting), default=Rank.NESTED)
    _require_links(variables, best, bool(fitting))
    if not candidates:
        raise InputError(f"holds no array of numbers, only {_listing(variables)}")
    fitting = [each for each in fitting if each.rank == best]
    if len(fitting) != 1:
        listed = fitting or candidates
        raise InputError(
            f"{'several' if fitting else 'none'} of {_listing(listed)} could be the {what}; "
            f"name one, as in {source.path.name}:{listed[0].name}"
        )
    broken = [each for each in variables if each.check and each.unusable]
    others = [each for each in candidates + broken if each is not fitting[0]]
    if others:
        taken = f"{source.path.name}:{fitting[0].name}"
        note(f"took {taken} as the {what}, and not {_listing(others)}")
    return require_usable(fitting[0])


def is_usable(variable: Variable) -> bool:
    """Whether it holds numbers."""
    return not _objection(variable)


def by_field(variables: list[Variable]) -> list[Variable]:
    """The variables, and each field of those that are tables of records, as `table.field`."""
    found = list(variables)
    for table in variables:
        if table.unusable or table.dtype.hasobject or table.dtype.names in _COMPLEX_RECORDS:
            continue
        for field in table.dtype.names or ():
            kind = table.dtype[field]
            found.append(
                Variable(
                    f"{table.name}.{field}" if table.name else field,
                    table.shape + kind.shape,
                    kind.base,
                    partial(_field, table, field),
                    held=table.dtype.itemsize / max(1, kind.itemsize),
                    aliases=(field, *(f"{alias}.{field}" for alias in table.aliases)),
                    rank=Rank.NESTED,
                    check=table.check,
                )
            )
    return found


def _field(table: Variable, field: str) -> Any:
    return table.load()[field]


def load(
    variable: Variable, advice: str = "", sparse: bool = False, complex_ok: bool = False
) -> Any:
    """Read a variable as real numbers, if it fits in memory. `sparse` keeps a sparse one so."""
    check_array(variable.shape, variable.held * variable.dtype.itemsize, advice)
    values = variable.load()
    if hasattr(values, "toarray"):
        values = values.tocsr()
        values.check_format(full_check=True)  # SciPy's compiled code trusts the indices.
        values.data = real(values.data)
        if sparse:
            return values
        check_array(variable.shape, values.dtype.itemsize, advice)
        return values.toarray()
    if values.dtype.names:
        values = values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
    return values if complex_ok and values.dtype.kind == "c" else real(values)


def real(values: Any) -> Any:
    """Real numbers in this machine's byte order, without a copy if they are that already."""
    if values.dtype.kind == "c":
        if values.imag.any():
            raise InputError(
                "holds complex numbers; save the real part or the magnitude, "
                "or give k-space to cs-recover --operator fourier --measurements"
            )
        values = values.real
    return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder("="))


def _named(variables: list[Variable], name: str) -> Variable:
    exact = [each for each in variables if each.name == name]
    matches = exact or [
        each
        for each in variables
        if name.casefold() in map(str.casefold, (each.name, *each.aliases))
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"'{name}' could be any of {_listing(matches)}")
    if [each.name for each in variables] == [""]:
        raise InputError(f"holds one array, which has no name; leave out ':{name}'")
    raise InputError(f"there is no '{name}'; the file holds {_listing(variables)}")


def _require_links(variables: list[Variable], best: Rank, any_fits: bool) -> None:
    """Refuse a broken link that may have been the array, so that no other stands in for it."""
    for each in sorted(variables, key=lambda each: -each.rank):
        likely = each.rank > Rank.PLAIN and each.rank >= best
        if each.lost and (likely or best <= Rank.PLAIN):
            raise InputError(each.lost)
        if each.check and each.unusable and (likely or not any_fits):
            each.check()


def require_usable(variable: Variable) -> Variable:
    """The variable, if it can be read in full as numbers."""
    if variable.check:
        variable.check()
    if objection := _objection(variable):
        raise InputError(f"holds {objection}")
    return variable


def _objection(variable: Variable) -> str:
    if variable.unusable:
        return f"{variable.unusable}, not an array of numbers"
    if variable.dtype.hasobject:
        return "pickled Python objects, which are never loaded: they could run code"
    if variable.dtype.names and variable.dtype.names not in _COMPLEX_RECORDS:
        return f"records, not plain numbers (name a field, such as {variable.dtype.names[-1]})"
    if variable.dtype.kind not in "buifc" and not variable.dtype.names:
        return "text or dates, not plain numbers"
    return "" if math.prod(variable.shape) else f"an empty array ({spell(variable.shape)})"


def _listing(variables: list[Variable]) -> str:
    entries = [
        f"{each.name} ({_DETAIL.sub('', _objection(each)) or spell(each.shape)})"
        for each in variables[:_LISTED]
    ]
    if len(variables) > _LISTED:
        entries.append(f"{len(variables) - _LISTED} more")
    return ", ".join(entries) or "other things"
