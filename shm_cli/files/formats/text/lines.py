"""A text file's lines, sorted into content and comments, with numbers in their ASCII spelling."""

import re
import unicodedata

Lines = dict[int, str]  # By their numbers in the file, which the messages cite.

_HASH = r"#(?!N/A|NV|DIV/0|[A-Z]+[!?])"  # A spreadsheet's #N/A is a missing value, not a comment.
_COMMENT = re.compile(rf"\s*(?:{_HASH}#*|%+|//|!|;+(?= ?[^\W\d][^;]*$))")
_REMARK = re.compile(rf"(?<=\d)\s*{_HASH}.*|\s(?:#|%|//)\s.*")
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
    lines, comments = {}, {}
    for number, line in enumerate(text.split("\n")[skip_rows:], start=skip_rows + 1):
        if comment := _COMMENT.match(line):
            comments[number] = line[comment.end() :]
        elif line == '""' or not _BLANK.fullmatch(line):  # pandas writes a missing value as "".
            remark = ("#" in line or "%" in line or "//" in line) and '"' not in line
            lines[number] = _REMARK.sub("", line) if remark else line
    return lines, comments
