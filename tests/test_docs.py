"""Every Python example runs: in the docstrings, in the manual, and the recipes for extending.

The example for SLURM needs a cluster, so `cli/test_cluster.py` runs it.
"""

import doctest
import importlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "shm_cli").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
RECIPE = re.compile(r"# (shm_cli/\S+\.py)(?:, in (\w+))?\n")


def blocks(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def examples(page):
    return [code for code in blocks(page) if not (RECIPE.match(code) or "SLURMCluster" in code)]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstrings(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_manual(page, tmp_path, monkeypatch):
    (tmp_path / "sample_images").symlink_to(ROOT / "sample_images")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples(page)), {})


def test_recipes(tmp_path):
    """Write each file and table line into a copy of the package, and run the page's commands."""
    for folder in ("shm_cli", "sample_images"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for code in (code for page in PAGES for code in blocks(page)):
        if recipe := RECIPE.match(code):
            path, table, text = tmp_path / recipe[1], recipe[2], code[recipe.end() :]
            assert path.exists() == bool(table)
            if table:
                assert text.count("\n") == 1
                before, end, after = re.split(
                    rf"(?ms)(^{table}\b.*?^)(?=}})", path.read_text(), maxsplit=1
                )
                text = before + end + text + after
            path.write_text(text, encoding="utf-8")
    lines = "".join(blocks(ROOT / "docs/architecture.md", "sh")).splitlines()
    commands = [shlex.split(line)[1:] for line in lines]
    script = f"from shm_cli.cli.main import run\nfor each in {commands}: assert not run(each), each"
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "OMP_NUM_THREADS": "1"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)

    (binned,) = json.loads((tmp_path / "binned.json").read_text())["results"]
    assert (binned["operator"], binned["ratio"]) == ("binning", 0.25) and binned["psnr_db"] > 22
    compared = json.loads((tmp_path / "new/report.json").read_text())["results"]
    assert len({row["psnr_db"] for row in compared}) == 4


def test_nothing_above_the_operators_asks_for_their_class():
    operators = "".join(path.read_text() for path in (ROOT / "shm_cli/operators").glob("*.py"))
    classes = "|".join(re.findall(r"^class (\w+)", operators, re.M))
    asking = re.compile(
        rf"isinstance\(.*\b({classes})\b|\b(isinstance|hasattr|getattr|type)\([\w.]*operator\b"
    )
    sources = set((ROOT / "shm_cli").rglob("*.py")) - set((ROOT / "shm_cli/operators").glob("*.py"))
    assert [path.name for path in sources if asking.search(path.read_text())] == []
