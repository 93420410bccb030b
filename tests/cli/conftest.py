import json
import subprocess
import sys
import time
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest


@pytest.fixture
def face(shm, portrait):
    """A 32×32 picture, which is also `face.png` in the working directory."""
    picture = portrait.reshape(32, 2, 32, 2).mean(axis=(1, 3)).round().astype(np.uint8)
    iio.imwrite("face.png", picture)
    return picture


@pytest.fixture
def folder(shm, portrait):
    """Fills `in/` with so many different 16×16 pictures."""

    def fill(count):
        Path("in").mkdir()
        for number in range(count):
            iio.imwrite(f"in/p{number}.png", portrait[number : number + 16, 24:40])

    return fill


@pytest.fixture
def results():
    return lambda path="r.json": json.loads(Path(path).read_text())["results"]


@pytest.fixture
def spawn(shm):
    """Starts `python -m MODULE ...`. Whatever still runs when the test ends is killed."""
    started = []

    def start(module, *arguments, **options):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        started.append(subprocess.Popen(command, text=True, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.005)

    return wait
