"""Measurement operators: linear maps from a picture to its readings.

Each is called on a picture, has an `adjoint`, and is taken by SciPy as a linear operator.
`operators.Name` is found in the module `name`, which is imported on first use, so that
`shm --help` does not wait for NumPy.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shm_cli.operators.base import Operator
    from shm_cli.operators.block import Block
    from shm_cli.operators.blur import Blur
    from shm_cli.operators.fourier import Fourier
    from shm_cli.operators.fringes import Fringes
    from shm_cli.operators.gaussian import Gaussian
    from shm_cli.operators.hadamard import Hadamard
    from shm_cli.operators.mask import Mask
    from shm_cli.operators.matrix import Matrix

__all__ = [
    "Block",
    "Blur",
    "Fourier",
    "Fringes",
    "Gaussian",
    "Hadamard",
    "Mask",
    "Matrix",
    "Operator",
]

ORDERINGS = ("scrambled", "natural", "sequency", "cake-cutting", "zigzag")
EDGES = ("open", "mirror", "wrap")
ORIGINS = ("centre", "corner")


def __getattr__(name: str) -> object:
    module = f"{__name__}.{'base' if name == 'Operator' else name.lower()}"
    if not (name[:1].isupper() and find_spec(module)):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(module), name)


def __dir__() -> list[str]:
    return __all__
