"""Orthonormal bases whose coefficients form quadtrees, and the table that finds one by name."""

from collections.abc import Callable

from shm_cli.bases.base import Basis
from shm_cli.bases.dct import BlockDct
from shm_cli.bases.wavelet import Wavelet
from shm_cli.core.method import Method
from shm_cli.numerics.arrays import Shape

_BASES: dict[str, Callable[[Shape, Method], Basis]] = {
    "wavelet": lambda shape, method: Wavelet(shape, method.wavelet, method.levels),
    "dct": lambda shape, method: BlockDct(shape),
}


def make_basis(shape: Shape, method: Method) -> Basis:
    """The basis that `method` names, for pictures of `shape`."""
    return _BASES[method.basis](shape, method)
