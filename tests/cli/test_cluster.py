"""--scheduler, against a real scheduler and two workers on loopback."""

import json
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from shm_cli.runs.workers import cluster

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def test_a_cluster_gives_the_local_results_although_a_worker_dies(
    shm, portrait, rng, spawn, wait_for, results, tmp_path
):
    matrix = rng.standard_normal((100, 256))
    np.save("h.npy", matrix)
    Path("in").mkdir()
    Path("in/empty.npy").touch()
    for number in range(12):
        np.save(f"in/y{number}.npy", matrix @ portrait[number : number + 16, 24:40].ravel())
    command = ["cs-recover", "--measurements", "in", "--matrix", "h.npy", "--report", "r.json"]
    shm(*command, "-o", "local")
    local = results()

    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    quietly = {"cwd": elsewhere, "stderr": subprocess.DEVNULL}
    contact = elsewhere / "scheduler.json"
    spawn("dask", "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", contact, **quietly)
    wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    worker = ["dask", "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny"]
    # At first the only worker, so it holds the only copy of the matrix when it dies.
    doomed = spawn(*worker, **quietly)

    def replace_the_worker():
        wait_for(lambda: len(list(Path("remote").glob("*.npy"))) >= 2)
        doomed.kill()
        spawn(*worker, **quietly)
        return len(list(Path("remote").glob("*.npy")))

    with ThreadPoolExecutor() as thread:
        done_by_then = thread.submit(replace_the_worker)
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
