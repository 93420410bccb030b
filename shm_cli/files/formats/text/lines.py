"""A text file's lines, sorted into content and comments, with numbers in their ASCII spelling."""

import re
import unicodedata

from shm_cli.files import overflow

Lines = dict[int, str]  # By their numbers in the file, which the messages cite.

_HASH = r"#(?!N/A|NV|DIV/0|[A-Z]+[!?])"  # A spreadsheet's #N/A is a missing value, not a comment.
_COMMENT = re.compile(rf"\s*(?:{_HASH}#*|%+|//|!|(?=sep=.$|```)|;+(?= ?[^\W\d][^;]*$))")
_REMARK = re.compile(rf"(?<=\d)\s*{_HASH}.*|\s(?:#|%|//)\s.*")
# A cell in which a code for overflow has several words, signs or a unit around it.
_SPELLED_OUT = re.compile(
    rf"(?:^|(?<=[,;|\t]))[ #*<+-]*(?:{overflow.WORDS}|{overflow.PHRASES})[.!*>-]*"
    r"(?: ?[nuμmk]?[VAW](?:[AD]C)?)? *(?=$|[,;|\t])",
    re.IGNORECASE | re.MULTILINE,
)
_HINTS = ("ov", "range", "e+37", "e37", "∞", ".#")  # Far quicker to look for.
_BLANK = re.compile(r'[\s,;|"]*')
_GROUPING = re.compile(r"(?<=\d)[\xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_LIST = re.compile(r"\s*\[[-+\d\s.,;eE\[\]]*")


def sort_lines(text: str, skip_rows: int) -> tuple[Lines, Lines]:
    """The lines that have content, less any remark at their ends, and the comments."""
    if not text.isascii() or "'" in text:
        text = unicodedata.normalize("NFKC", _GROUPING.sub("", text))
        text = text.translate(str.maketrans("−–", "--", "\u200b"))
    if _LIST.fullmatch(text):  # As Python or MATLAB prints one.
        text = re.sub(r"\]\s*,\s*\[|;", "\n", text).replace("[", "").replace("]", "")
    if any(map(text.lower().__contains__, _HINTS)):
        text = _SPELLED_OUT.sub(_as_one_word, text)
    lines, comments = {}, {}
    for number, line in enumerate(text.split("\n")[skip_rows:], start=skip_rows + 1):
        if comment := _COMMENT.match(line):
            comments[number] = line[comment.end() :]
        elif line == '""' or not _BLANK.fullmatch(line):  # pandas writes a missing value as "".
            remark = ("#" in line or "%" in line or "//" in line) and '"' not in line
            lines[number] = _REMARK.sub("", line) if remark else line
    return lines, comments


def empty_lines(start: int, stop: int, lines: Lines, comments: Lines) -> list[int]:
    """Those from `start` up to `stop` that `sort_lines` left out."""
    return [at for at in range(start, stop) if at not in lines and at not in comments]


def _as_one_word(cell: re.Match[str]) -> str:
    is_comment = cell[0].lstrip().startswith("# ")
    return cell[0] if is_comment or cell[0].strip().isalpha() else "OVLD"
