"""What instruments put in the place of a reading that was out of their range."""

import numpy as np

from shm_cli.files.notes import note
from shm_cli.numerics.arrays import Array

CODE = 9.9e37  # SCPI's infinity, of either sign. Its "not a number" is 9.91e37.
WORDS = (
    r"ovld|ovl|ovfl?|ovrflw|oflo?|o\.?l\.?|over|(?:over|under)[ _-]?(?:load|flow|range)"
    r"|9\.9\d*e\+?0?37"  # It keeps its point among decimal commas.
)
PHRASES = r"out of range|∞|1\.#(?:inf|ind|qnan)0*"  # PicoScope's sign, and those of Microsoft's C.


def is_overflow(values: Array) -> Array:
    """True where a value is one of SCPI's codes, also if it was rounded to 32 bits."""
    size = np.abs(values)
    return (size > CODE * (1 - 1e-6)) & (size < 1e38)


def without_overflow(readings: Array, source: str) -> Array:
    """The readings with NaN for each code, which a program may have saved in any format."""
    codes = is_overflow(readings)
    if not codes.any():
        return readings
    note(f"{source}: {spell_missing(codes)}, first at reading {np.argmax(codes) + 1}")
    return np.where(codes, np.nan, readings)


def spell_missing(codes: Array) -> str:
    """The start of a note on them."""
    counted = "1 value counts" if codes.sum() == 1 else f"{codes.sum()} values count"
    return f"{counted} as missing, for an instrument's code for overflow"
