"""From the options and the user's files to an operator and its readings: one file a kind.

Importing the table of kinds loads no NumPy.
"""

from pathlib import Path
from typing import NamedTuple

from shm_cli.operators import EDGES, ORIGINS


class Flag(NamedTuple):
    """An option that belongs to one kind of instrument.

    Attributes:
        type: `Path`, `int` (which counts from 1), `float`, `str`, `bool`, or a tuple of choices.
    """

    name: str
    type: type | tuple[str, ...]
    metavar: str | None
    help: str


class Kind(NamedTuple):
    """A kind of instrument.

    Attributes:
        device: What makes its `Device` from a `Setup`, as `module:name`.
        flags: One that has the kind's name selects it. Without that, `--operator` does.
        takes: The other options that go with it, besides --shape.
        pictorial: Whether its readings come as a picture.
    """

    device: str
    flags: tuple[Flag, ...] = ()
    takes: tuple[str, ...] = ()
    pictorial: bool = False


_SAMPLES = Flag("samples_per_pattern", int, "N", "The readings are a raw trace, N for a pattern.")
_DTYPE = Flag("dtype", str, "TYPE", "The file is binary with no header, of int16, float64, ...")
TRACE_FLAGS = (_SAMPLES, _DTYPE)

_TRACE = tuple(flag.name for flag in TRACE_FLAGS)
_SELECTION = ("ratio", "indices", "first_index", "coarsest", "pairs", *_TRACE)
_MATRIX = Flag("matrix", Path, "FILE", "Your patterns: M×N, M×H×W, H×W×M, or a folder of images.")
_BLOCK = Flag("block", int, "SIDE", "--matrix measures every block.")
_MASK = Flag("mask", Path, "FILE", "Nonzero marks a pixel that was seen, or a place in k-space.")
_PSF = (
    Flag("psf", Path, "FILE", "Deblur with this point-spread function."),
    Flag("edges", EDGES, None, "Beyond the frame.  [default: open; a simulation mirrors]"),
)
_FOURIER = (
    Flag("origin", ORIGINS, None, "k-space's zero frequency.  [default: judged from the data]"),
    Flag("picture_origin", ORIGINS, None, "The picture's origin.  [default: judged too]"),
    Flag("real", bool, None, "The picture behind k-space is real."),
    Flag("frequencies", Path, "FILE", "A Fourier single-pixel camera's rows (fy, fx)."),
    Flag("steps", ("3", "4"), None, "Its phase steps for each frequency."),
)

KINDS = {
    "gaussian": Kind("gaussian:GaussianDevice", takes=("ratio", *_TRACE)),
    "hadamard": Kind("hadamard:HadamardDevice", takes=("ordering", *_SELECTION)),
    "fourier": Kind("fourier:make_device", _FOURIER, takes=("ratio", "mask", *_TRACE)),
    "matrix": Kind("matrix:MatrixDevice", (_MATRIX,), takes=_SELECTION),
    "block": Kind("block:BlockDevice", (_BLOCK,), takes=("matrix", "ratio", "pairs", *_TRACE)),
    "mask": Kind("mask:MaskDevice", (_MASK,), pictorial=True),
    "psf": Kind("psf:PsfDevice", _PSF, pictorial=True),
}

OPERATOR_FLAGS = tuple(flag for kind in KINDS.values() for flag in kind.flags)
FLAGS = {flag.name: flag for flag in (*OPERATOR_FLAGS, *TRACE_FLAGS)}
OPERATORS = tuple(name for name in KINDS if name not in FLAGS)
