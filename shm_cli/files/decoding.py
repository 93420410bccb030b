"""From the bytes of a text file to its characters, whichever program saved it."""

import codecs

from shm_cli.core.errors import InputError

# UTF-32 before UTF-16, as its little-endian mark starts with the other's.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LEGACY = "cp1252"


def decode(data: bytes) -> str:
    """The text with plain line ends, and without byte-order marks or an end-of-file mark."""
    text = data.decode(encoding_of(data), errors="replace").rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError("the file is not text, nor any other format that shm reads")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    """The encoding that the bytes show, or else `LEGACY` as a guess.

    A wrong code page garbles only words: digits and delimiters are the same in all of them.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of a digit or a Latin letter is zero.
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return "utf-8"
    text = data.decode(errors="replace")
    foreign = len(text) - len(text.encode("ascii", errors="ignore"))
    # One stray byte does not make the rest of a UTF-8 file something else.
    return "utf-8" if 2 * text.count("\ufffd") < foreign else LEGACY
