"""What was written for release 0.1.0 keeps working.

`files/` was made by the code of commit 2d78f21, and is never made again. `interface.json` lists
its flags and its public functions' parameters.
"""

import inspect
import json
import shutil
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest

import shm_cli
from shm_cli.cli import main

FILES = Path(__file__).parent / "files"
INTERFACE = json.loads((FILES / "interface.json").read_text())


@pytest.fixture(autouse=True)
def released(tmp_path):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)


def assert_has_the_fields(new, old):
    """Returns both reports' rows."""
    new, old = (json.loads(Path(name).read_text()) for name in (new, old))
    assert (new["schema"], new["command"]) == (old["schema"], old["command"])
    assert new.keys() >= old.keys() and new["settings"].keys() >= old["settings"].keys()
    for ours, theirs in zip(new["results"], old["results"], strict=True):
        assert ours.keys() >= theirs.keys()
        assert ours["diagnostics"].keys() >= theirs["diagnostics"].keys()
        for name in theirs.keys() & {"method", "ratio", "operator", "readings", "shape", "error"}:
            assert ours[name] == theirs[name]
    return new["results"], old["results"]


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_every_flag_and_choice_is_still_there(command):
    params = main.shm.commands[command].params
    types = {flag: param.type for param in params for flag in (*param.opts, *param.secondary_opts)}
    for flag, choices in INTERFACE["flags"][command].items():
        assert set(getattr(types[flag], "choices", ())) >= set(choices), flag


@pytest.mark.parametrize("name", INTERFACE["parameters"])
def test_every_parameter_keeps_its_place_and_default(name):
    ours = inspect.signature(getattr(shm_cli, name)).parameters
    for place, (parameter, kind, default) in enumerate(INTERFACE["parameters"][name]):
        own = ours[parameter]
        assert default == (None if own.default is own.empty else repr(own.default))
        if kind != "KEYWORD_ONLY":
            assert (list(ours).index(parameter), own.kind.name) == (place, kind)


def test_the_public_functions_answer_as_before(rng):
    scene = iio.imread(FILES / "pictures/a.png") / 255
    patterns = rng.normal(size=(300, scene.size))
    result = shm_cli.recover(patterns @ scene.ravel(), patterns, scene.shape, method="amp/tree")
    assert isinstance(result, shm_cli.Result) and result.predicted_psnr_db(1) > 20
    assert np.abs(result.picture - scene).mean() < 1.1 * 0.0373  # What the release reached.
    assert result.diagnostics.keys() >= set(INTERFACE["default_diagnostics"])
    assert result.diagnostics["iteration"] == "message passing"
    result = shm_cli.denoise(scene, method=shm_cli.Method.parse("em"), std=True)
    assert result.picture.shape == result.std.shape == result.spikes.shape == scene.shape
    with pytest.raises(shm_cli.ShmError) as refusal:
        shm_cli.recover(np.ones(5), patterns)
    assert isinstance(refusal.value, ValueError)


def test_a_config_recovers_a_measurement_file_as_before(shm):
    assert shm("cs-recover", "--config", "recover.yaml", "--report", "new.json").status == 0
    (new,), (old,) = assert_has_the_fields("new.json", "recover.json")
    assert new["psnr_db"] > old["psnr_db"] - 0.1


def test_a_baseline_report_still_gates(shm, monkeypatch):
    monkeypatch.setattr("shm_cli.workflows.compare.comparison._illustrate", lambda *_: None)
    outcome = shm("compare", "--config", "compare.yaml", "-o", "new", "--baseline", "baseline.json")
    assert outcome.status == 0, outcome.err
    assert_has_the_fields("new/report.json", "baseline.json")


def test_a_batch_resumes_from_its_journal(shm):
    Path("clean/b.png").unlink()
    command = ("denoise", "pictures", "-o", "clean", "--engine", "em", "--resume")
    assert shm(*command, "--report", "new.json").status == 0
    assert Path("clean/b.png").exists()
    assert_has_the_fields("new.json", "denoise.json")
    Path("clean/.shm-journal").unlink()  # It alone showed that the results were ours to replace.
    assert shm(*command).status == 2
