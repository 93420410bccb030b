"""The batch machinery, on tasks that only copy a file."""

import errno
import os
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from shm_cli.batch import checkpoints, journal
from shm_cli.batch import run as batch
from shm_cli.batch.run import Schedule, run_batch
from shm_cli.batch.task import Task
from shm_cli.core.errors import InputError, UsageError
from shm_cli.files.atomic import replacing, write_bytes

OUT = Path("out")
RESUME = Schedule(jobs=1, resume=True)
SERIAL = Schedule(jobs=1)


@pytest.fixture
def copies(tmp_path, monkeypatch):
    """Three tasks, and the list of those that have run."""
    monkeypatch.chdir(tmp_path)
    ran = []

    def task(name):
        def work(context):
            ran.append(name)
            write_bytes(OUT / name, Path(name).read_bytes())
            return {"psnr_db": np.float32(len(name))}

        Path(name).write_text(name)
        return Task(name, work, {"input": name}, (Path(name),), (OUT / name,), {"seed": 0})

    return [task(name) for name in ("a", "bb", "ccc")], ran


def raising(error):
    def work(context):
        raise error

    return work


@pytest.mark.parametrize(
    ("error", "text"),
    [
        (InputError("bb: broken"), "bb: broken"),
        (UsageError("too deep for bb"), "too deep for bb"),
        (MemoryError(), "out of memory"),
        (ZeroDivisionError("two\nlines"), "ZeroDivisionError: two lines (a fault in shm"),
    ],
)
def test_a_failure_is_a_row_and_the_rest_go_on(copies, error, text):
    tasks, _ = copies
    tasks[1] = replace(tasks[1], work=raising(error))
    rows = run_batch(tasks, SERIAL, OUT)
    assert [row["psnr_db"] for row in rows] == [1, None, 3]
    assert rows[1]["input"] == "bb"
    assert rows[1]["error"].startswith(text)


def test_resume_redoes_only_what_changed(copies):
    tasks, ran = copies
    first = run_batch(tasks, SERIAL, OUT)

    def redone():
        ran.clear()
        assert run_batch(tasks, RESUME, OUT) == first
        return ran

    os.utime("a", (0, 0))
    assert redone() == []
    Path("a").write_text("z")
    assert redone() == ["a"]
    tasks[1] = replace(tasks[1], settings={"seed": 1})
    assert redone() == ["bb"]
    (OUT / "a").unlink()
    (OUT / "ccc").write_text("edited")
    assert redone() == ["a", "ccc"]


def test_an_interrupted_batch_keeps_what_is_finished(copies):
    tasks, ran = copies

    def interrupted(context):
        with replacing(OUT / "bb") as file:
            file.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_batch([tasks[0], replace(tasks[1], work=interrupted), tasks[2]], SERIAL, OUT)
    assert sorted(path.name for path in OUT.iterdir()) == [journal.NAME, "a"]
    with (OUT / journal.NAME).open("a") as file:
        file.write('\n{"version": 1, "key": "cut sh')
    (OUT / "bb").write_text("written, but killed before it was recorded")

    assert [row["psnr_db"] for row in run_batch(tasks, RESUME, OUT)] == [1, 2, 3]
    run_batch(tasks, RESUME, OUT)
    assert ran == ["a", "bb", "ccc"]


def test_a_full_disk_leaves_no_partial_result(copies, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    rows = run_batch(copies[0], SERIAL, OUT)
    assert all("No space left" in row["error"] for row in rows)
    assert [path.name for path in OUT.iterdir()] == [journal.NAME]


def test_a_journal_of_version_1_is_read(copies, monkeypatch):
    tasks, ran = copies
    monkeypatch.setattr(journal, "__version__", "0.1.0")
    OUT.mkdir()
    shutil.copy(Path(__file__).parent / "fixtures/journal-v1.jsonl", OUT / journal.NAME)
    (OUT / "a").write_text("a")
    assert run_batch(tasks, RESUME, OUT)[0]["psnr_db"] == 1
    assert ran == ["bb", "ccc"]


@pytest.mark.parametrize("schedule", [SERIAL, RESUME])
def test_a_strangers_file_is_replaced_only_on_request(copies, schedule):
    tasks, ran = copies
    write_bytes(OUT / "ccc", b"precious")
    with pytest.raises(UsageError, match=r"ccc exists.*--overwrite"):
        run_batch(tasks, schedule, OUT)
    assert ran == []
    run_batch(tasks, replace(schedule, overwrite=True), OUT)
    assert (OUT / "ccc").read_text() == "ccc"


@pytest.mark.parametrize(("output", "cause"), [("out/a", "twice"), ("a", "replace the input a")])
def test_clashes_are_refused_before_any_work(copies, output, cause):
    tasks, ran = copies
    tasks[2] = replace(tasks[2], outputs=(Path(output),))
    with pytest.raises(UsageError, match=cause):
        run_batch(tasks, replace(SERIAL, overwrite=True), OUT)
    assert ran == []


def test_jobs_stay_within_memory(copies, monkeypatch):
    tasks, ran = copies
    monkeypatch.setattr(batch, "available_memory", lambda: 3e9)
    run_batch([replace(task, memory=2 * 10**9) for task in tasks], Schedule(jobs=3), OUT)
    assert ran == ["a", "bb", "ccc"]  # Only this process can add to the list.


def test_a_checkpoint_serves_a_resumed_run_and_then_goes(copies, monkeypatch):
    monkeypatch.setattr(checkpoints, "SAVE_EVERY", 0)
    found = []

    def work(context):
        found.append(context.checkpoint.load("chain"))
        assert context.checkpoint.due()
        context.checkpoint.save("chain", {"sweep": np.array(len(found))})
        if len(found) < 3:
            raise KeyboardInterrupt
        return {}

    tasks = [replace(copies[0][0], work=work)]
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            run_batch(tasks, SERIAL, OUT)
    run_batch(tasks, RESUME, OUT)
    assert found == [None, None, {"sweep": 2}]
    assert [path.name for path in OUT.iterdir()] == [journal.NAME]


def test_workers_share_one_matrix_get_few_threads_and_outlive_a_crash(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")

    def inspect(context):
        from threadpoolctl import threadpool_info

        context.shared["visits"] += 1
        return {
            "visits": context.shared["visits"],
            "mapped": isinstance(context.shared["matrix"], np.memmap),
            "blas": {pool["num_threads"] for pool in threadpool_info()} == {1},
            "threads": [os.environ[f"{name}_NUM_THREADS"] for name in ("OMP", "NUMBA")],
        }

    def crash(context):
        os.kill(os.getpid(), signal.SIGKILL)

    tasks = [Task(str(number), inspect if number else crash, {}) for number in range(7)]
    shared = {"matrix": np.ones(300_000), "visits": 0}
    crashed, *rows = run_batch(tasks, Schedule(jobs=2), None, shared=shared)

    assert "killed or crashed" in crashed["error"]
    assert all(row["mapped"] and row["blas"] and row["threads"] == ["1", "1"] for row in rows)
    assert max(row["visits"] for row in rows) >= 2
