"""The memory probe finds the tightest limit."""

import subprocess
import sys

import pytest

from shm_cli.core import memory

CAPPED = """
import resource
from shm_cli.core.memory import available_memory
resource.setrlimit(resource.RLIMIT_AS, (300_000_000, 300_000_000))
print(available_memory())
"""
VERSION_2 = {
    "proc/self/cgroup": "0::/job/step\n",
    "cgroup/job/step/memory.max": "max\n",
    "cgroup/job/step/memory.current": "100\n",
    "cgroup/job/memory.max": "5000\n",
    "cgroup/job/memory.current": "3000\n",
    "cgroup/job/memory.stat": "anon 2300\nactive_file 200\ninactive_file 500\n",
}
# A container sees its own group at the root, under the path that it has on the host.
VERSION_1 = {
    "proc/self/cgroup": "5:cpu:/docker/a\n4:memory:/docker/a\n",
    "cgroup/memory/memory.limit_in_bytes": "4000\n",
    "cgroup/memory/memory.usage_in_bytes": "1000\n",
    "cgroup/memory/memory.stat": "total_inactive_file 50\n",
}


@pytest.mark.parametrize(("files", "expected"), [({}, 8192), (VERSION_2, 2700), (VERSION_1, 3050)])
def test_ram_and_control_groups(tmp_path, monkeypatch, files, expected):
    for name, text in {"proc/meminfo": "MemTotal: 99 kB\nMemAvailable: 8 kB\n", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path / "cgroup")
    assert memory.available_memory() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_an_address_space_cap_less_what_is_in_use():
    assert 200e6 < int(subprocess.check_output([sys.executable, "-c", CAPPED])) < 295e6
