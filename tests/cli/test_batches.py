"""Folders, several processes and kills."""

import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest

QUICK = ["--add-noise", 0.05, "--format", "npy", "--report", "r.json"]


def pictures(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.npy")}


def test_a_killed_batch_resumes_to_the_same_pictures(shm, folder, results, spawn, wait_for):
    folder(24)
    Path("in/empty.png").touch()
    Path("in/Thumbs.db").write_bytes(b"\0")
    outcome = shm("denoise", "in", "-o", "whole", *QUICK)
    whole = results()
    assert (outcome.status, len(pictures("whole"))) == (1, 24)
    assert [row["error"] for row in whole if row["error"]] == ["in/empty.png: the file is empty"]
    assert "[25/25] in/p23.png done" in outcome.err

    command = ["denoise", "in", "-o", "out", "--jobs", 2, *QUICK]
    process = spawn("shm_cli", *command, stderr=subprocess.DEVNULL)
    wait_for(lambda: len(pictures("out")) >= 6)
    workers = psutil.Process(process.pid).children()
    process.kill()
    wait_for(lambda: not any(map(running, workers)))
    assert len(pictures("out")) < 24

    outcome = shm(*command, "--resume", "--jobs", 1)
    assert (outcome.status, "finished already" in outcome.err) == (1, True)
    assert pictures("out") == pictures("whole")
    assert [row["psnr_db"] for row in results()] == [row["psnr_db"] for row in whole]


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_only_whole_results(folder, spawn, wait_for, stop):
    folder(48)
    process = spawn(
        "shm_cli", "denoise", "in", "-o", "out", *QUICK,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    wait_for(lambda: pictures("out"))
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + stop
    left = [path for path in Path("out").iterdir() if path.name != ".shm-journal"]
    assert {np.load(path).shape for path in left} == {(16, 16)}


def test_a_result_does_not_depend_on_the_other_files(shm, folder):
    folder(3)
    shm("cs-recover", "in", "-o", "all", *QUICK)
    shm("cs-recover", "in/p2.png", "-o", "one/", *QUICK)
    assert pictures("one") == {"p2.npy": pictures("all")["p2.npy"]}


def test_any_name_works_and_the_layout_is_kept(shm, folder, results):
    folder(1)
    names = ["-a b:c.png", "=é\n[1].png", "p0.png", "sub/p0.png", "\udcff.png"]
    Path("in/sub").mkdir()
    for name in {*names} - {"p0.png"}:
        shutil.copy("in/p0.png", Path("in", name))

    for _ in range(2):  # The second run does not take the first one's results for inputs.
        outcome = shm(
            "denoise", "in", "--recursive", "-o", "in/out", "--resume", "--report", "r.json"
        )
        assert (outcome.status, len(outcome.out.splitlines())) == (0, 1 + len(names))
    assert sorted(row["output"] for row in results()) == [f"in/out/{name}" for name in names]
    assert all(Path(row["output"]).is_file() for row in results())


def test_inputs_of_one_stem_are_told_apart(shm, face):
    np.save("face.npy", face)
    shm("denoise", "face.png", "face.npy", "-o", "out", "--save-std", "out")
    assert sorted(path.name for path in Path("out").glob("face*")) == [
        *("face.npy", "face.npy.std.npy", "face.png", "face.png.std.npy")
    ]


def test_a_folder_is_not_its_own_output(shm, folder):
    folder(2)
    outcome = shm("denoise", "in", "-o", "in", "--overwrite")
    assert (outcome.status, "replace the input" in outcome.err) == (2, True)


def test_a_pattern_is_not_overwritten(shm, folder):
    folder(3)
    np.save("y.npy", [1.0, 2.0, 4.0])
    outcome = shm("cs-recover", "--measurements", "y.npy", "--matrix", "in", "-o", "in/p1.png")
    assert (outcome.status, "replace the input in/p1.png" in outcome.err) == (2, True)


def test_several_readings_share_one_matrix(shm, portrait, rng, results):
    matrix = rng.standard_normal((200, 256))
    np.save("h.npy", matrix)
    Path("truth").mkdir()
    for name, picture in {"a": portrait[:16, :16], "b": portrait[30:46, 20:36]}.items():
        np.savetxt(f"{name}.csv", matrix @ picture.ravel())
        np.save(f"truth/{name}.npy", picture)
    command = ["cs-recover", "--measurements", "a.csv", "b.csv", "--matrix", "h.npy", "-o", "out"]
    command += ["--reference", "truth", "--report", "r.json", "--resume"]

    shm(*command)
    assert [row["output"] for row in results()] == ["out/a.npy", "out/b.npy"]
    assert min(row["psnr_db"] for row in results()) > 30
    assert "2 of 2 finished already" in shm(*command).err
    np.save("h.npy", 2 * matrix)
    assert "finished already" not in shm(*command).err
