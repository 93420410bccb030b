"""Recover images from compressive measurements, and remove spiky noise."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shm_cli import operators
    from shm_cli.api import denoise, read, recover
    from shm_cli.core.errors import ShmError
    from shm_cli.core.method import Method
    from shm_cli.core.result import Result

__version__ = "0.1.0"
__all__ = ["Method", "Result", "ShmError", "denoise", "operators", "read", "recover"]

_HOMES = {
    "Method": "core.method",
    "Result": "core.result",
    "ShmError": "core.errors",
    "denoise": "api",
    "read": "api",
    "recover": "api",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `shm --help` does not wait for NumPy.
    if name == "operators":
        return import_module(f"{__name__}.operators")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
