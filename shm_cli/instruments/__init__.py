"""From the options and the user's files to an operator and its readings: one file a kind.

Importing the table of kinds loads no NumPy.
"""

from pathlib import Path
from typing import NamedTuple


class Flag(NamedTuple):
    """An option that belongs to one kind of instrument.

    Attributes:
        type: `Path`, `int` (which counts from 1), `float`, `bool`, or a tuple of choices.
    """

    name: str
    type: type | tuple[str, ...]
    metavar: str | None
    help: str


class Kind(NamedTuple):
    """A kind of instrument.

    Attributes:
        device: Its `Device`, as `module:name`.
        flags: One that has the kind's name selects it. Without that, `--operator` does.
        takes: The other options that go with it, besides --shape.
        pictorial: Whether its readings come as a picture.
    """

    device: str
    flags: tuple[Flag, ...] = ()
    takes: tuple[str, ...] = ()
    pictorial: bool = False


_SELECTION = ("ratio", "indices", "first_index", "coarsest", "pairs")
_MATRIX = Flag("matrix", Path, "FILE", "Your patterns: M×N, M×H×W, H×W×M, or a folder of images.")
_BLOCK = Flag("block", int, "SIDE", "--matrix measures every block.")
_MASK = Flag("mask", Path, "FILE", "Inpaint: nonzero marks a seen pixel.")
_PSF = Flag("psf", Path, "FILE", "Deblur with this point-spread function.")

KINDS = {
    "gaussian": Kind("gaussian:GaussianDevice", takes=("ratio",)),
    "hadamard": Kind("hadamard:HadamardDevice", takes=("ordering", *_SELECTION)),
    "matrix": Kind("matrix:MatrixDevice", (_MATRIX,), takes=_SELECTION),
    "block": Kind("block:BlockDevice", (_BLOCK,), takes=("matrix", "ratio", "pairs")),
    "mask": Kind("mask:MaskDevice", (_MASK,), pictorial=True),
    "psf": Kind("psf:PsfDevice", (_PSF,), pictorial=True),
}

FLAGS = {flag.name: flag for kind in KINDS.values() for flag in kind.flags}
OPERATORS = tuple(name for name in KINDS if name not in FLAGS)
