"""A result's name holds the old file or the whole new one, whatever happens."""

import os
import signal
import subprocess
import sys

import pytest

from shm_cli.core.errors import UsageError
from shm_cli.files.atomic import remove_leftovers, write_text
from shm_cli.files.sources import refuse_overwriting

KILLED = """
import os, signal, sys
from shm_cli.files.atomic import replacing
with replacing(sys.argv[1]) as file:
    file.write(b"half")
    file.flush()
    os.kill(os.getpid(), signal.SIGKILL)
"""

# A limit on file size fails a write midway, as a full disk does.
FULL = """
import resource, sys
import numpy as np
from shm_cli.core.errors import InputError
from shm_cli.files.results import PictureWriter, check_output
for path in sys.argv[1:]:
    check_output(path)
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
for path in sys.argv[1:]:
    try:
        with PictureWriter(path) as writer:
            for _ in range(3 if "stack" in path else 1):
                writer.add(np.random.default_rng(0).random((99, 99)))
    except InputError as error:
        print(error)
"""


def test_a_kill_keeps_the_old_file_and_its_leftover_can_be_removed(tmp_path):
    result = tmp_path / "a.png"
    result.write_text("old")
    assert subprocess.run([sys.executable, "-c", KILLED, result]).returncode == -signal.SIGKILL
    assert result.read_text() == "old"
    remove_leftovers([tmp_path / "other.png"])
    assert len(list(tmp_path.iterdir())) == 2
    remove_leftovers([result])
    assert list(tmp_path.iterdir()) == [result]


def test_a_full_disk_is_one_line_and_leaves_nothing(tmp_path):
    suffixes = [".png", ".tif", ".jpg", ".npy", ".npz", ".mat", ".h5", ".fits", ".csv"]
    paths = [tmp_path / f"a{suffix}" for suffix in suffixes] + [tmp_path / "stack.tif"]
    run = subprocess.run([sys.executable, "-c", FULL, *paths], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert [line.split(": ")[:2] for line in run.stdout.splitlines()] == [
        [str(path), "cannot be written"] for path in paths
    ]
    assert list(tmp_path.iterdir()) == []


def test_permissions_are_those_of_a_plain_write(tmp_path):
    plain, ours = tmp_path / "plain", tmp_path / "new" / ("x" * 255)
    plain.touch()
    write_text(ours, "first")
    assert ours.stat().st_mode == plain.stat().st_mode
    ours.chmod(0o640)
    write_text(ours, "second")
    assert (ours.read_text(), ours.stat().st_mode & 0o777) == ("second", 0o640)


def test_a_link_is_followed(tmp_path):
    (tmp_path / "latest").symlink_to("report")
    write_text(tmp_path / "latest", "new")
    assert (tmp_path / "latest").is_symlink()
    assert (tmp_path / "report").read_text() == "new"


def test_a_pipe_is_written_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    end = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_text(tmp_path / "pipe", "report")
    assert os.read(end, 99) == b"report"
    os.close(end)


def test_an_input_is_protected_under_any_name(tmp_path):
    (tmp_path / "a.mat").touch()
    (tmp_path / "link.mat").symlink_to("a.mat")
    inputs = [None, f"{tmp_path}/a.mat:y", tmp_path / "missing"]
    refuse_overwriting([tmp_path / "new.mat", None], inputs)
    with pytest.raises(UsageError, match=r"link\.mat: .* the input .*a\.mat:y"):
        refuse_overwriting([tmp_path / "link.mat"], inputs)
