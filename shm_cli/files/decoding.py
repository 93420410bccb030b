"""From the bytes of a text file to its characters, whichever program saved it."""

import codecs

from shm_cli.errors import InputError

# UTF-32 first, as its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """The text with plain line ends, and without byte-order marks or an end-of-file mark.

    What is neither UTF-8 nor UTF-16 is read as Windows-1252. Another code page garbles only words:
    digits and delimiters are the same in all of them.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    try:
        text = data.decode(encoding or _unmarked_encoding(data[:4096]))
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError("the file is not text, nor any other format that shm reads")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_encoding(start: bytes) -> str:
    """In UTF-16, every other byte of a digit or a Latin letter is zero."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
