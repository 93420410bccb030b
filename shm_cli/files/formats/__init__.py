"""The table of formats. Each has one module here, which is imported when a file needs it.

A module for pictures has `open_picture(source)`, one for arrays has `variables(source)`, and one
that writes has `write(file, output)`. `base` defines what they exchange.
"""

import logging
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Literal
from zipfile import ZipFile

from shm_cli.core.errors import InputError
from shm_cli.core.extras import require

# Without a handler, Python would print these decoders' remarks on harmless flaws.
for _decoder in ("imagecodecs", "tifffile"):
    logging.getLogger(_decoder).addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Format:
    """What the rest of the package needs to know of a format without importing its library.

    Attributes:
        suffixes: Those that are read and written.
        read_only: Those that are only read.
        magic: How its files begin.
        depth: How results are stored: as floats, in any type, or in at most so many bits.
        arrays: Whether it holds plain arrays, which do not say what their axes mean.
        stacks: Whether a stack can be written.
        alpha: Whether an alpha channel can be written.
        complex: Whether complex numbers can be written.
        header: The suffix of a second file that describes the first.
        extra: The library that it needs beyond the default install, and the extra that has it.
    """

    title: str
    module_name: str
    suffixes: tuple[str, ...]
    read_only: tuple[str, ...] = ()
    magic: tuple[bytes, ...] = ()
    depth: Literal["float", "any", 8, 16] = "float"
    arrays: bool = True
    stacks: bool = True
    alpha: bool = True
    complex: bool = False
    header: str | None = None
    extra: tuple[str, str] | None = None

    @property
    def tabular(self) -> bool:
        """Whether it holds a table with headings, and not named arrays."""
        return self.module_name == "text"

    def module(self) -> ModuleType:
        """The code for this format."""
        if self.extra:
            require(*self.extra, purpose=self.title)
        return import_module(f"{__name__}.{self.module_name}")


# fmt: off
PNG = Format("PNG", "png", (".png",), magic=(b"\x89PNG",), depth=16, arrays=False, stacks=False)
TIFF = Format("TIFF", "tiff", (".tif", ".tiff"), magic=(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
              depth="any", arrays=False)
JPEG = Format("JPEG", "everyday", (".jpg", ".jpeg"), (".jfif", ".jpe"), (b"\xff\xd8\xff",),
              depth=8, arrays=False, stacks=False, alpha=False)
BMP = Format("BMP", "everyday", (".bmp",), magic=(b"BM",), depth=8, arrays=False, stacks=False)
OTHER = Format("GIF, WebP or PNM", "everyday", (), (".gif", ".webp", ".pbm", ".pgm", ".ppm"),
               (b"GIF8", b"RIFF", b"P1", b"P2", b"P3", b"P4", b"P5", b"P6"), arrays=False)
FITS = Format("FITS", "fits", (".fits", ".fit", ".fts"), (".fits.gz", ".fits.fz", ".fz"),
              (b"SIMPLE  =",), depth="any", extra=("astropy.io.fits", "fits"))
NPY = Format("NPY", "npy", (".npy",), magic=(b"\x93NUMPY",), complex=True)
NPZ = Format("NPZ", "npz", (".npz",), magic=(b"PK\3\4",), complex=True)
MAT = Format("MAT", "mat", (".mat",), magic=(b"MATLAB 5",), complex=True)
MAT73 = Format("MAT v7.3", "hdf5", (), magic=(b"MATLAB 7",), extra=("h5py", "hdf5"))
HDF5 = Format("HDF5", "hdf5", (".h5", ".hdf5"), (".hdf", ".nxs"), (b"\x89HDF",),
              complex=True, extra=("h5py", "hdf5"))
NETCDF = Format("netCDF", "netcdf", (), magic=(b"CDF\1", b"CDF\2"))
CFL = Format("BART's CFL", "cfl", (".cfl",), alpha=False, complex=True, header=".hdr")
TEXT = Format("text", "text", (".txt", ".csv", ".tsv"), (".dat", ".asc"), stacks=False, alpha=False)
EXCEL = Format("Excel", "text", (), extra=("openpyxl", "excel"))
# fmt: on
FORMATS = (PNG, TIFF, JPEG, BMP, OTHER, FITS, NPY, NPZ, MAT, MAT73, HDF5, NETCDF, CFL, TEXT, EXCEL)

_BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes + each.read_only}
_PICKLES = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))
_WORKBOOKS = (".xlsx", ".xlsm")
_SPREADSHEETS = (".xls", ".xlsb", ".ods")


def suffix_of(path: Path) -> str:
    """The suffix as it is spelled, with both parts of one like `.fits.gz`."""
    double = "".join(path.suffixes[-2:])
    return double if double.lower() in _BY_SUFFIX else path.suffix


def by_suffix(path: Path) -> Format | None:
    """The format that a name promises."""
    return _BY_SUFFIX.get(suffix_of(path).lower())


def identify(path: Path) -> Format:
    """The format that a file really has. Its first bytes outrank its name."""
    if path.suffix.lower() in _SPREADSHEETS:
        raise InputError("this kind of spreadsheet is not read; save it as .xlsx or CSV")
    if path.is_fifo() or path.is_char_device():
        raise InputError("is a pipe or a device, which can be read only once; save it to a file")
    with path.open("rb") as file:
        start = file.read(128)
    named = by_suffix(path)
    if named is CFL or (path.suffix == CFL.header and start.startswith(b"# Dim")):
        return CFL  # Its first bytes are numbers, which may look like any mark.
    if start.startswith(NPZ.magic) and (path.suffix.lower() in _WORKBOOKS or _is_workbook(path)):
        return EXCEL
    if start.startswith(b"\xd0\xcf\x11\xe0") and path.suffix.lower() in _WORKBOOKS:
        raise InputError("the workbook has a password, or is in Excel's old format; save it anew")
    for format in FORMATS:
        # In a CSV file, a header such as "P1,P2" or "BMI" is not a magic number.
        if start.startswith(format.magic) and not (named is TEXT and format in (BMP, OTHER)):
            return format
    if start.startswith(_PICKLES):
        raise InputError("the file is a Python pickle, which is never loaded: it could run code")
    if start.startswith(b"CDF\5"):
        raise InputError("netCDF's variant CDF-5 is not read; convert it with nccopy -k nc4")
    if named is MAT and start.startswith(b"# Created by Oct"):
        raise InputError("Octave's own text format is not read; save the file with -v7")
    if named is None or (named is MAT and b"\0" not in start):  # As from MATLAB's `save -ascii`.
        return TEXT
    # MAT v4 has no mark, HDF5 may have its own further in, and FITS may be compressed.
    if named in (TEXT, MAT, HDF5) or (named is FITS and start.startswith(b"\x1f\x8b")):
        return named
    raise InputError(f"the contents are not {named.title}, nor any other format that shm reads")


def _is_workbook(path: Path) -> bool:
    with ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()
