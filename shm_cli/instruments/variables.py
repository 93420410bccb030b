"""Choose the variable that an option means, in a file that holds several."""

from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from math import prod

from shm_cli.core.errors import InputError
from shm_cli.files.arrays import marked_signal, variable_shapes
from shm_cli.files.notes import note
from shm_cli.files.sources import Source
from shm_cli.operators.checks import spell

Dimensions = tuple[int, ...]
Test = Callable[[Dimensions], bool]


def choose(spec: str, what: str, *tests: Test, taken: Container[str | None] = ()) -> str:
    """`FILE:name` for the only variable that passes the first of `tests` that any passes.

    Tests see a shape without its axes of length 1. `taken` are variables that have other roles.
    """
    if what == "readings" and Source.parse(spec).name is None and (name := marked_signal(spec)):
        note(f"took {spec}:{name} as the readings, since the file marks it as its signal")
        return f"{spec}:{name}"
    shapes = candidates(spec)
    if len(shapes) < 2:
        return spec
    shapes = {named: shape for named, shape in shapes.items() if named not in taken}
    for test in (*tests, lambda shape: prod(shape) > 1):
        passing = {named: shape for named, shape in shapes.items() if test(shape)}
        if len(passing) == 1:
            (chosen,) = passing
            note(f"took {chosen} as the {what}")
            return chosen
        if passing:
            listed = ", ".join(f"{named} ({spell(shape)})" for named, shape in passing.items())
            raise InputError(f"name the variable that holds the {what}: one of {listed}")
    return spec


def candidates(spec: str) -> dict[str, Dimensions]:
    """Each `FILE:name` that `spec` leaves open, with its shape."""
    if Source.parse(spec).name is not None:
        return {}
    return {
        f"{spec}:{name}": tuple(side for side in shape if side != 1)
        for name, shape in variable_shapes(spec).items()
    }


@contextmanager
def blaming(spec: str) -> Iterator[None]:
    """Put the file's name before the message of an operator, which knows only arrays."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None
