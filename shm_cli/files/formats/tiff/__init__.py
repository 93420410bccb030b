"""TIFF, through tifffile, one page at a time."""

from shm_cli.files.formats.tiff.reading import open_picture
from shm_cli.files.formats.tiff.writing import write

__all__ = ["open_picture", "write"]
