"""Orthonormal bases whose coefficients form quadtrees. `core/catalogue.py` lists them."""

from shm_cli.bases.base import Basis
from shm_cli.core.catalogue import BASES, load
from shm_cli.core.method import Method
from shm_cli.numerics.arrays import Shape


def make_basis(shape: Shape, method: Method, margin: int = 0) -> Basis:
    """The basis that `method` names, on a canvas at least `margin` larger than the picture."""
    cls: type[Basis] = load("bases", BASES[method.basis])
    basis = cls.of((shape[0] + margin, shape[1] + margin), method)
    basis.shape = shape
    return basis
