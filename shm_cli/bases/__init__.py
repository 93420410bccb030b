"""Orthonormal bases whose coefficients form quadtrees. `core/catalogue.py` lists them."""

from shm_cli.bases.base import Basis
from shm_cli.core.catalogue import BASES, load
from shm_cli.core.method import Method
from shm_cli.numerics.arrays import Shape


def make_basis(shape: Shape, method: Method) -> Basis:
    """The basis that `method` names, for pictures of `shape`."""
    cls: type[Basis] = load("bases", BASES[method.basis])
    return cls.of(shape, method)
