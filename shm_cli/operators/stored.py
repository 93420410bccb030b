"""An operator as plain data, for a measurement file: its module's name and its arguments.

An operator takes part by keeping each argument of its constructor in an attribute of the same
name (`shape` in `picture_shape`). An argument that is added later needs a default, which older
files get.
"""

from importlib import import_module
from inspect import getmembers, isclass, signature
from typing import Any

from shm_cli.operators.base import Operator


def describe(operator: Operator) -> tuple[str, dict[str, Any]]:
    cls = type(operator)
    return cls.__module__.rpartition(".")[2], {
        name: getattr(operator, "picture_shape" if name == "shape" else name)
        for name in signature(cls).parameters
    }


def rebuild(kind: str, arguments: dict[str, Any]) -> Operator:
    module = import_module(f"{__package__}.{kind}")
    (cls,) = (
        cls
        for _, cls in getmembers(module, isclass)
        if issubclass(cls, Operator) and cls.__module__ == module.__name__
    )
    return cls(**arguments)
