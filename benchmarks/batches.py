"""Speed and memory of batches, and what a cluster has to carry.

python benchmarks/batches.py DATA jobs|files|cluster

DATA holds `set11/`, from which the pictures are cut. Linux only.
"""

import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import click
import imageio.v3 as iio
import numpy as np

from shm_cli.batch.run import Schedule, run_batch
from shm_cli.batch.task import Attempt
from shm_cli.cli.main import run
from shm_cli.files.pictures import open_picture


def cut_pictures(data, folder, count, side):
    sources = [open_picture(path).read() for path in sorted((data / "set11").glob("*.tif"))]
    rng = np.random.default_rng(0)
    Path(folder).mkdir()
    for number in range(count):
        source = sources[number % len(sources)]
        top, left = rng.integers(0, np.array(source.shape) - side + 1)
        crop = source[top : top + side, left : left + side]
        iio.imwrite(f"{folder}/{number}.png", crop.astype(np.uint8))


def shm(*arguments, cores=None):
    """The whole command's seconds, and the peak bytes of its largest process."""
    command = [sys.executable, "-m", "shm_cli", *arguments, "--overwrite", "--quiet"]
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    start = time.perf_counter()
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, preexec_fn=lambda: os.sched_setaffinity(0, allowed)
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, 1024 * usage.ru_maxrss


def jobs(data):
    """Two jobs on two cores against one job on one core."""
    cut_pictures(data, "in", 48, 64)
    shm("cs-recover", "in/0.png")  # Warms the disk cache.
    one, _ = shm("cs-recover", "in", "-o", "one", "--jobs", "1", cores=1)
    two, _ = shm("cs-recover", "in", "-o", "two", "--jobs", "2", cores=2)
    same = all(
        path.read_bytes() == Path("two", path.name).read_bytes()
        for path in Path("one").glob("*.png")
    )
    print(f"48 pictures of 64×64: one job {one:.1f} s, two jobs {two:.1f} s, {one / two:.2f} times")
    print(f"the same files: {same}")


def files(data):
    """Peak memory for ten times the files."""
    cut_pictures(data, "pictures", 12, 128)
    peaks = []
    for copies in (1, 10):
        for copy in range(copies):
            shutil.copytree("pictures", f"in/{copy}", dirs_exist_ok=True)
        command = ["denoise", "in", "--recursive", "-o", "out", "--add-noise", "0.05"]
        peaks.append(shm(*command, "--jobs", "1", "--report", "report.json")[1])
        print(f"{12 * copies} pictures of 128×128: {peaks[-1] / 1e6:.0f} MB")
    print(f"ratio {peaks[1] / peaks[0]:.3f}")


def cluster(data):
    """The size of a real task, and the most tasks a second that client and scheduler pass on."""
    from distributed import LocalCluster

    Path("in").mkdir()
    cut_pictures(data, "truth", 1, 128)
    matrix = np.random.default_rng(0).standard_normal((6554, 128 * 128), dtype=np.float32)
    np.save("matrix.npy", matrix)
    for name in "ab":
        np.save(f"in/{name}.npy", matrix @ iio.imread("truth/0.png").ravel())
    command = "cs-recover --measurements in --matrix matrix.npy -o out --report r.json --jobs 1 -q"
    with patch("shm_cli.workflows.plan.run_batch", wraps=run_batch) as batch:
        run(command.split())
    task, row = batch.call_args.args[0][0], json.loads(Path("r.json").read_text())["results"][1]
    print(
        f"task {len(pickle.dumps(Attempt(task, False, False)))} B, row {len(pickle.dumps(row))} B"
    )
    print(f"files {sum(path.stat().st_size for path in (task.inputs[0], *task.outputs))} B")
    print(f"matrix {matrix.nbytes / 1e6:.0f} MB, work {row['seconds']:.2f} s")

    idle = [
        replace(task, name=str(n), work=lambda _: row, inputs=(), outputs=(Path(f"idle/{n}"),))
        for n in range(2000)
    ]
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as dask:
        schedule = Schedule(scheduler=dask.scheduler_address)
        run_batch(idle[:10], schedule, Path("idle"))
        start = time.process_time()  # This process holds the client and the scheduler.
        run_batch(idle, schedule, Path("idle"))
        rate = len(idle) / (time.process_time() - start)
    print(f"{rate:.0f} tasks a second of CPU: enough for {rate * row['seconds']:.0f} workers")


CASES = {case.__name__: case for case in (jobs, files, cluster)}


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.argument("case", type=click.Choice(CASES))
def main(data, case):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        CASES[case](data)


if __name__ == "__main__":
    main()
