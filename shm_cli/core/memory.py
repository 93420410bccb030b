"""How much memory this process may still use, so that work is refused before it is allocated."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from shm_cli.core.errors import InputError

_PROC = Path("/proc")
_CGROUPS = Path("/sys/fs/cgroup")


def available_memory() -> int:
    """The bytes left under the tightest of free RAM, the control group and `ulimit`."""
    room = [*_free_ram(), *_cgroup_room(), *_rlimit_room()]
    return max(0, min(room, default=sys.maxsize))


def require_memory(needed: int, what: str, advice: str = "") -> None:
    """Refuse `what` unless `needed` more bytes fit."""
    available = available_memory()
    if needed > available:
        message = (
            f"{what} needs {format_bytes(needed)} of memory, "
            f"but {format_bytes(available)} is available"
        )
        raise InputError(f"{message}; {advice}" if advice else message)


def format_bytes(count: float) -> str:
    """A size as people write it, such as "1.2 GB"."""
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= size:
            return f"{count / size:.1f} {unit}"
    return f"{count:.0f} bytes"


def _free_ram() -> Iterator[int]:
    free = _counters(_PROC / "meminfo").get("MemAvailable")
    if free is not None:
        yield free
    elif "SC_PHYS_PAGES" in getattr(os, "sysconf_names", {}):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _cgroup_room() -> Iterator[int]:
    """The room in the process's control group and in each above it, as Docker and SLURM set."""
    for line in _read(_PROC / "self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            root, prefix = _CGROUPS, ""
            names = ("memory.max", "memory.current")
        elif "memory" in controllers.split(","):
            root, prefix = _CGROUPS / "memory", "total_"
            names = ("memory.limit_in_bytes", "memory.usage_in_bytes")
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            limit, used = (_read(root / folder / name).strip() for name in names)
            if limit.isdigit() and used.isdigit():
                # Cached files count as used, but the kernel gives them up on demand.
                stat = _counters(root / folder / "memory.stat")
                cached = sum(stat.get(f"{prefix}{age}_file", 0) for age in ("active", "inactive"))
                yield int(limit) - int(used) + cached


def _rlimit_room() -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    used = _counters(_PROC / "self/status")
    for kind, counter in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield limit - used.get(counter, 0)


def _counters(path: Path) -> dict[str, int]:
    """The kernel's `name value [kB]` lines, in bytes."""
    rows = (line.split() for line in _read(path).splitlines())
    return {
        row[0].rstrip(":"): int(row[1]) * (1024 if row[-1] == "kB" else 1)
        for row in rows
        if len(row) > 1 and row[1].isdigit()
    }


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
