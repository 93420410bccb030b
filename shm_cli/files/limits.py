"""The largest inputs that shm takes. Each is checked from a header, before anything is read."""

import math

from shm_cli.core.errors import InputError
from shm_cli.core.memory import format_bytes, require_memory
from shm_cli.operators.checks import spell

MAX_PIXELS = 2**30  # In one frame: 32768 × 32768.
MAX_ENTRIES = 2**38  # In one array or stack.
MAX_CHANNELS = 64  # In one frame. Any more, as of a spectrum, are frames of their own.
MAX_TEXT_BYTES = 4 * 10**9
MAX_WORKBOOK_BYTES = 10**9  # Unpacked.
MAX_WORKBOOK_PACKING = 100  # Sheets of numbers pack 3 to 20 times.
MAX_SHEET_CELLS = 2**24
MAX_CONFIG_BYTES = 10**6
MAX_CONFIG_VALUES = 10**5


def check_frame(shape: tuple[int, int], samples: int, sample_bytes: int) -> None:
    """Refuse a frame that is empty, beyond the limit, or too large to hold beside its floats."""
    pixels = math.prod(shape)
    if pixels == 0:
        raise InputError(f"the picture is empty ({spell(shape)})")
    if pixels > MAX_PIXELS:
        raise InputError(f"{spell(shape)} is more than the limit of {MAX_PIXELS:,} pixels")
    require_memory(pixels * samples * (sample_bytes + 8), f"a picture of {spell(shape)}")


def check_array(shape: tuple[int, ...], entry_bytes: float, advice: str = "") -> None:
    """Refuse an array that is empty, beyond the limit, or too large at `entry_bytes` an entry."""
    entries = math.prod(shape)
    if entries == 0:
        raise InputError(f"the array is empty ({spell(shape)})")
    if entries > MAX_ENTRIES:
        message = f"{spell(shape)} is more than the limit of {MAX_ENTRIES:,} entries"
        raise InputError(f"{message}; {advice}" if advice else message)
    require_memory(round(entries * entry_bytes), f"an array of {spell(shape)}", advice)


def check_size(size: int, limit: int, what: str) -> None:
    """Refuse a file of `size` bytes if that is beyond the limit for its kind."""
    if size > limit:
        raise InputError(
            f"{format_bytes(size)} is more than the limit of {format_bytes(limit)} for {what}"
        )
