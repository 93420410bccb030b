import json
from pathlib import Path

import pytest


@pytest.fixture
def configured(shm, face):
    """Runs cs-recover with this text as `job/c.yaml`."""

    def run(text, *arguments):
        Path("job").mkdir(exist_ok=True)
        Path("job/c.yaml").write_text(text)
        return shm("cs-recover", "--config", "job/c.yaml", *arguments)

    return run


def settings():
    return json.loads(Path("job/r.json").read_text())["settings"]


def test_a_config_holds_a_whole_run_and_the_command_line_wins(configured):
    text = """
        version: 1
        images: ../face.png
        output: out.npy
        report: r.json
        Operator: Gaussian
        add-noise: 1e-6
        iterations: 2e0
        shape: [32, 32]
        no_spikes: yes
        ratio: 0.9
        seed:
    """
    assert configured(text, "--ratio", "0.25").status == 0
    assert Path("job/out.npy").exists()
    expected = {"ratio": 0.25, "add_noise": 1e-6, "iterations": 2, "spikes": False, "seed": 0}
    assert settings().items() >= (expected | {"operator": "gaussian", "shape": [32, 32]}).items()


def test_another_engine_on_the_command_line_drops_the_configs_settings(configured):
    text = "engine: mcmc\nburn_in: 1\niterations: 2\nreport: r.json"
    assert configured(text, "face.png", "--engine", "amp").status == 0
    assert (settings()["engine"], settings()["burn_in"]) == ("amp", None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ratoi: 0.3", "c.yaml: unknown key 'ratoi'; the nearest known one is 'ratio'"),
        ("ratio: 40", "c.yaml: ratio: 40"),
        ("ratio: [0.1, 0.2]", "c.yaml: ratio: expected one value"),
        ("iterations: 2.5", "c.yaml: iterations:"),
        ("seed: yes", "c.yaml: seed:"),
        ("engine: {name: em}", "c.yaml: engine: expected a plain value"),
        ("version: 2", "c.yaml: this shm reads configs of version 1, not 2"),
        ("draws: 5", "--draws applies only to --engine vb"),
    ],
)
def test_a_wrong_config_is_named(configured, text, cause):
    outcome = configured(text, "face.png")
    assert outcome.status == 2
    (message,) = outcome.err.splitlines()
    assert cause in message
