"""Optional libraries, and what to tell a user who lacks one."""

import json
import shlex
from importlib import import_module
from pathlib import Path
from types import ModuleType

from shm_cli.core.errors import UsageError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say that `purpose` needs the extra that brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise UsageError(f"{purpose} needs the extra '{extra}': {_install_hint(extra)}") from error


def _install_hint(extra: str) -> str:
    # By path, since a bare `shm-cli[extra]` would ask a package index that does not have it.
    origin = _installed_from()
    if origin is None:
        return f"run pip install '.[{extra}]' in shm's source folder"
    return f"run pip install {shlex.quote(f'{origin}[{extra}]')}"


def _installed_from() -> Path | None:
    """The folder or wheel that pip installed this package from, if it is still there."""
    from importlib import metadata
    from urllib.request import url2pathname

    try:
        record = metadata.distribution("shm-cli").read_text("direct_url.json")
    except metadata.PackageNotFoundError:
        return None
    url = json.loads(record or "{}").get("url", "")
    path = Path(url2pathname(url.removeprefix("file://")))
    found = path.is_file() or (path / "pyproject.toml").is_file()
    return path if url.startswith("file://") and found else None
