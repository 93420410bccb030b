"""Deblurring and lensless cameras: the scene was convolved with a point spread function."""

import numpy as np
from numpy.typing import ArrayLike

from shm_cli.core.errors import InputError
from shm_cli.numerics.arrays import Array, Shape
from shm_cli.operators import EDGES
from shm_cli.operators.base import Operator, Restatement
from shm_cli.operators.checks import checked_shape, require_choice, require_real, spell
from shm_cli.operators.convolution import Convolution

# The share of a function's light that may come from beyond the canvas. Without it, the faint noise
# around a small bead would make the canvas four times the frame.
_BEYOND = 1e-3


class Blur(Convolution):
    """Convolve with `psf`, centred on its pixel (height // 2, width // 2).

    Args:
        edges: What lies beyond the picture. "mirror" is d c b a | a b c d, as in
            `scipy.ndimage.convolve`, and "wrap" is a circular convolution. "open" is what a camera
            sees: the scene goes on, and a recovery solves for that too. Called on a picture, which
            has nothing beyond it, an open blur mirrors.

    >>> Blur([[0.5, 0.5]], (1, 3))([[2, 4, 8]]).round(6).tolist()
    [3.0, 6.0, 8.0]
    """

    def __init__(self, psf: ArrayLike, shape: Shape, edges: str = "mirror") -> None:
        psf = np.asarray(psf)
        require_real(psf.dtype, "a point spread function")
        require_choice("edges", edges, EDGES)
        if psf.ndim != 2:
            raise InputError(f"a point spread function needs two axes, not {spell(psf.shape)}")
        if not (np.isfinite(psf).all() and psf.any()):
            raise InputError("a point spread function must be finite, and not zero everywhere")
        self.edges = edges
        psf, shape = psf.astype(np.float64), checked_shape(shape)
        super().__init__(psf, shape, mode="wrap" if edges == "wrap" else "symmetric")

    def reorderings(self) -> dict[str, Operator]:
        closed = [edges for edges in EDGES if self.edges == "open" != edges]
        return {f"--edges {edges}": Blur(self.psf, self.picture_shape, edges) for edges in closed}

    def restate(self, readings: Array, real: bool = False) -> Restatement:
        if self.edges != "open":
            return super().restate(readings)
        margins = _reach(self.psf.sum(axis=1), self.psf), _reach(self.psf.sum(axis=0), self.psf.T)
        canvas = Convolution(self.psf, self.picture_shape, margins)
        return Restatement(canvas, readings, lambda scene: scene[(..., *canvas.frame)])


def _reach(profile: Array, psf: Array) -> tuple[int, int]:
    """How far before and after the frame the scene matters, along the function's first axis."""
    light = np.abs(profile) if psf.min() > -0.05 * psf.max() else np.abs(psf).sum(axis=1)
    centre, little = len(light) // 2, _BEYOND * light.sum()
    # A convolution turns its function round: the taps after the centre look back.
    before, after = np.cumsum(light[:centre:-1]), np.cumsum(light[:centre])
    return int(np.sum(before > little)), int(np.sum(after > little))
