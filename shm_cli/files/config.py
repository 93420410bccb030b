"""YAML as people type it.

The values are built from PyYAML's tree of nodes, not by its constructors. Those follow YAML 1.1,
where `1e-6` is a word, `010` is eight and `1:30` is ninety, and they keep the last of two equal
keys without a word.
"""

import os.path
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from shm_cli.core.errors import InputError, UsageError
from shm_cli.files.decoding import LEGACY, decode, encoding_of
from shm_cli.files.limits import MAX_CONFIG_BYTES, MAX_CONFIG_VALUES, check_size
from shm_cli.files.sources import Source, reading

_MAX_DEPTH = 20
_WORDS = {
    **dict.fromkeys(("", "~", "null"), None),
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
}
_INTEGER = re.compile(r"[-+]?[0-9]+(_[0-9]{3})*")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WINDOWS_PATH = re.compile(r'"((?:[A-Za-z]:|[\w.]+)(?:\\[^\\"\n\']+)+\\?)"')
_CURLY_QUOTES = {"“": "”", "‘": "’", "„": "“"}


def read_config(path: str | Path, path_keys: Collection[str] = ()) -> dict[str, Any]:
    """Read a configuration. Its keys come back in lower case, with underscores for dashes.

    The values of `path_keys` stay text, and are taken relative to the file's own folder.
    """
    path = Path(path)
    try:
        if path.is_file() and path.stat().st_size == 0:
            return {}
        with reading(path):
            check_size(path.stat().st_size, MAX_CONFIG_BYTES, "a configuration")
            data = path.read_bytes()
            root = _parse(decode(data))
            if root is None or root.value == "":
                return {}
            if not isinstance(root, yaml.MappingNode):
                raise InputError("expected lines like 'ratio: 0.4', with a space after the colon")
            guessed = encoding_of(data) == LEGACY
            return _Builder(path.parent, path_keys, guessed).mapping(root, depth=0)
    except InputError as error:
        raise UsageError(str(error)) from error


def _parse(text: str) -> Any:
    # YAML forbids tabs, misses a no-break space, and finds escapes in "C:\new\table.mat".
    text = text.expandtabs(4).replace("\xa0", " ")
    text = _WINDOWS_PATH.sub(r"'\1'", text)
    try:
        documents = [
            node for node in yaml.compose_all(text, yaml.SafeLoader) if node and node.value != ""
        ]
    except yaml.MarkedYAMLError as error:
        # A key without its colon shows only on the next line; the context has the right one.
        # So it has for a quote or a bracket that is still open when the file ends.
        unclosed = any(end in (error.problem or "") for end in ("end of stream", "<stream end>"))
        early = unclosed or "simple key" in (error.context or "")
        mark = error.context_mark if early and error.context_mark else error.problem_mark
        number = mark.line if mark else 0
        line = text.split("\n")[number].strip()[:60]
        raise InputError(f"line {number + 1} ({line}) is not YAML: {error.problem}") from error
    except RecursionError as error:
        raise InputError(f"nested more than {_MAX_DEPTH} deep") from error
    if len(documents) > 1:
        raise InputError(f"line {documents[1].start_mark.line + 1}: '---' starts a second document")
    return documents[0] if documents else None


class _Builder:
    """Turns nodes into values, and counts them: aliases can make a small file stand for many."""

    def __init__(self, folder: Path, path_keys: Collection[str], guessed: bool) -> None:
        self._guessed = guessed  # Whether the file's code page is only a guess.
        self._folder = folder
        self._path_keys = path_keys
        self._count = 0

    def mapping(self, node: Any, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be an option's name")
            key = key_node.value.strip().lstrip("-").lower().replace("-", "_")
            value = self._value(value_node, key in self._path_keys, depth + 1)
            if key == "<<" and isinstance(value, dict):
                merged |= value
            elif key in own:
                raise InputError(f"line {line}: '{key_node.value}' is set a second time")
            else:
                own[key] = value
        return merged | own

    def _value(self, node: Any, is_path: bool, depth: int) -> Any:
        self._count += 1
        if self._count > MAX_CONFIG_VALUES:
            raise InputError(f"holds more than the limit of {MAX_CONFIG_VALUES:,} values")
        if depth > _MAX_DEPTH:
            raise InputError(f"nested more than {_MAX_DEPTH} deep")
        if node.tag.startswith(("!", "tag:yaml.org,2002:python")):
            raise InputError(f"line {node.start_mark.line + 1}: tags such as !!python are not read")
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self._value(entry, is_path, depth + 1) for entry in node.value]
        text = node.value.strip()
        value = text if node.style else _typed(text)
        if is_path and value not in (None, ""):
            return self._path(value if isinstance(value, str) else text)
        return value

    def _path(self, text: str) -> str:
        # A file that was written on Windows may be run elsewhere.
        if not os.path.lexists(self._folder / text):
            text = text.replace("\\", "/")
        joined = str(Path.home() / text[2:] if text.startswith("~/") else self._folder / text)
        if self._guessed and not text.isascii() and not Source.parse(joined).path.exists():
            raise InputError(f"'{text}' may be misread, as the file is not UTF-8; save it as UTF-8")
        return f"{joined}/" if text.endswith("/") else joined  # The slash marks a folder.


def _typed(text: str) -> Any:
    """The value of a scalar that has no quotes."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        number = float(text)
        return int(number) if "e" in text.lower() and number.is_integer() else number
    return text[1:-1] if len(text) > 1 and _CURLY_QUOTES.get(text[0]) == text[-1] else text
