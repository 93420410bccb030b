import json
from pathlib import Path

import imageio.v3 as iio
import pytest


@pytest.fixture
def small(shm, portrait):
    """A 16×16 picture, which is also `small.png` in the working directory."""
    picture = portrait[20:36, 24:40]
    iio.imwrite("small.png", picture)
    return picture


@pytest.fixture
def compare(shm, monkeypatch):
    """Run `shm compare` into `folder`, and return its outcome and rows.

    Drawing takes longer than solving small pictures does, so it is skipped unless asked for.
    """

    def call(*arguments, folder="out", drawn=False):
        with monkeypatch.context() as patch:
            if not drawn:
                patch.setattr("shm_cli.workflows.compare.comparison._illustrate", lambda *_: None)
            outcome = shm("compare", "--jobs", 1, *arguments, "-o", folder)
        report = Path(folder, "report.json")
        return outcome, json.loads(report.read_text())["results"] if report.exists() else None

    return call
