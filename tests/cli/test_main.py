import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete

from shm_cli import Method, __version__
from shm_cli.cli import main
from shm_cli.instruments.setup import Setup


def test_version(shm):
    assert shm("--version") == (0, f"shm {__version__}\n", "")


@pytest.mark.parametrize("command", main.shm.commands)
def test_each_command_has_an_example(shm, command):
    assert f"  shm {command} " in shm(command, "--help").out


def test_help_imports_no_numpy():
    code = "import sys, shm_cli.cli.main as m; m.run(['--help']); sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_completion_offers_choices():
    shell = ShellComplete(main.shm, {}, "shm", "_SHM_COMPLETE")
    offered = shell.get_completions(["denoise", "--config", "gone.yaml", "--engine"], "a")
    assert [item.value for item in offered] == ["amp", "avb"]


def test_every_setting_is_an_option():
    options = {param.name for param in main.recover.params}
    assert {field.name for cls in (Method, Setup) for field in fields(cls)} - options == {"others"}


def test_every_option_is_documented():
    pages = (Path(__file__).parents[2] / "docs").glob("*.md")
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    commands = (main.recover, main.denoise, main.measure)
    flags = {param.opts[-1] for command in commands for param in command.params}
    assert [flag for flag in flags if flag.startswith("--") and flag not in manual] == []


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("denoise gone.png", 1, "gone.png: no such file"),
        ("denoise cut.png", 1, "cut.png"),
        ("denoise face.png --reference gone.png", 1, "gone.png: no such file"),
        ("denoise face.png --reference in/p0.png", 1, "16×16 in grey, but the result is 32×32"),
        ("denoise", 2, "IMAGE"),
        ("denoise face.png --engin em", 2, "--engine"),
        ("denoise face.png --noise-std nan", 2, "--noise-std"),
        ("denoise face.png --burn-in 5", 2, "--burn-in applies only to --engine mcmc"),
        ("denoise face.png --engine em --basis dct --levels 2", 2, "--levels applies only"),
        ("denoise face.png --engine em --prior learned", 2, "amp with learned"),
        ("denoise face.png --save-trace t.nc", 2, "--save-trace applies only"),
        ("denoise face.png --no-spikes --save-spikes s.npy", 2, "--no-spikes"),
        ("denoise face.png --save-std out.png", 2, "twice"),
        ("denoise face.png --save-std face.png", 2, "replace the input face.png"),
        ("denoise face.png --save-std s.docx", 2, "s.docx"),
        ("denoise face.png --figure f.docx", 2, "--figure"),
        ("denoise face.png --report r.xml", 2, ".json or .csv"),
        ("denoise face.png --report face.png/r.json", 2, "not a folder"),
        ("denoise face.png --format npy", 2, "--format"),
        ("denoise in", 2, "several inputs need a folder"),
        ("cs-recover face.png --ratio 40", 2, "--ratio"),
        ("cs-recover face.png --ratio 0", 2, "--ratio"),
        ("cs-recover face.png --shape big", 2, "--shape"),
        ("cs-recover face.png --reference face.png", 2, "--reference needs --measurements"),
        ("cs-recover face.png --measurements y.csv", 2, "not both"),
        ("cs-recover --measurements y.csv --add-noise 0.1", 2, "--add-noise"),
        ("cs-recover --measurements y.csv", 2, "--matrix"),
        ("cs-recover --measurements y.csv --matrix gone.npy", 1, "gone.npy: no such file"),
        ("cs-recover --measurements y.csv --report y.csv", 2, "replace the input y.csv"),
        ("measure face.png", 2, ".npz"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(shm, face, folder, line, status, cause):
    folder(1)
    Path("cut.png").write_bytes(Path("face.png").read_bytes()[:200])
    Path("y.csv").write_text("1\n2\n4\n")
    before = {path: path.is_dir() or path.read_bytes() for path in Path().rglob("*")}

    outcome = shm(*line.split(), "-o", "out.png")

    assert (outcome.status, outcome.out) == (status, "")
    (message,) = outcome.err.splitlines()
    assert cause in message
    assert {path: path.is_dir() or path.read_bytes() for path in Path().rglob("*")} == before
