"""--scheduler, against a real scheduler and two workers on loopback."""

import json
import os
import re
import socket
import subprocess
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client

from shm_cli.batch.run import Schedule, run_batch
from shm_cli.batch.task import Task
from shm_cli.batch.workers import cluster

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(spawn, wait_for, tmp_path):
    """The scheduler's address and the workers' processes, which run in another directory."""
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    quietly = {"cwd": elsewhere, "stderr": subprocess.DEVNULL}
    contact = elsewhere / "scheduler.json"
    spawn("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", contact, **quietly)
    wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    worker = ["dask", "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny"]
    workers = [spawn(*worker, **quietly) for _ in range(2)]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
    return address, workers


def copies_on_each_worker(address):
    """How many different copies of the shared object the tasks of each worker saw."""

    def look(context):
        time.sleep(0.05)
        worker = os.getpid()
        return {"worker": worker, "copy": context.shared.setdefault(worker, uuid.uuid4().hex)}

    tasks = [Task(str(number), look, {}) for number in range(24)]
    rows = run_batch(tasks, Schedule(scheduler=address), None, shared={})
    workers = {row["worker"] for row in rows}
    return [len({row["copy"] for row in rows if row["worker"] == worker}) for worker in workers]


def test_a_cluster_gives_the_local_results_although_a_worker_dies(
    shm, dask, portrait, rng, wait_for, results
):
    address, workers = dask
    matrix = rng.standard_normal((100, 256))
    np.save("h.npy", matrix)
    Path("in").mkdir()
    Path("in/empty.npy").touch()
    for number in range(12):
        np.save(f"in/y{number}.npy", matrix @ portrait[number : number + 16, 24:40].ravel())
    command = ["cs-recover", "--measurements", "in", "--matrix", "h.npy", "--report", "r.json"]
    shm(*command, "-o", "local")
    local = results()
    assert copies_on_each_worker(address) == [1, 1]
    unsuited = shm("cs-recover", "--measurements", "in/y0.npy", "--scheduler", address)
    assert (unsuited.status, "give --matrix" in unsuited.err) == (2, True)

    def done():
        return len(list(Path("remote").glob("*.npy")))

    def kill_a_worker():
        wait_for(lambda: done() >= 3)
        workers[0].kill()
        return done()

    with ThreadPoolExecutor() as thread:
        done_by_then = thread.submit(kill_a_worker)
        assert shm(*command, "-o", "remote", "--scheduler", address).status == 1

    assert done_by_then.result() < 12
    for ours, theirs in zip(local, results(), strict=True):
        assert (ours["error"], ours["noise_std"]) == (theirs["error"], theirs["noise_std"])
        if ours["error"] is None:
            np.testing.assert_array_equal(np.load(ours["output"]), np.load(theirs["output"]))


def test_a_scheduler_that_does_not_answer_is_named(shm, face, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # Ours, and not listening.
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = shm("denoise", "face.png", "-o", "out", "--scheduler", address)
    (message,) = outcome.err.splitlines()
    assert (outcome.status, f"{address}: no Dask scheduler answered" in message) == (1, True)
    assert not Path("out").exists()


def test_the_manuals_example_for_slurm(dask, tmp_path, monkeypatch):
    """The cluster on loopback stands in for the one that SLURM would start."""
    page = (Path(__file__).parents[2] / "docs/batches.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", page, re.S)
    started = SimpleNamespace(scale=lambda jobs: None, scheduler_address=dask[0])
    jobqueue = SimpleNamespace(SLURMCluster=lambda **_: nullcontext(started))
    monkeypatch.setitem(sys.modules, "dask_jobqueue", jobqueue)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    Path("night").mkdir()
    np.save("night/a.npy", np.ones((8, 8)))
    exec(example, {})
    assert Path("clean/a.npy").exists()
