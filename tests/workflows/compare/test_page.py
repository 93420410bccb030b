import csv
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import imageio.v3 as iio
import pytest

NAME = "=SUM(1) <img src=x onerror=\"document.title='run'\"> $\\frac$ {{7*7}} é\x07.png"

# Added to a copy of the page: it clicks the first picture's far corner, and reports what it sees.
PROBE = """<script>
addEventListener("load", () => {
  const sources = () => [...document.querySelectorAll(".strip .zoom")].map(zoom => zoom.src);
  const decoded = [...document.images].map(image => image.naturalWidth > 0);
  const before = sources(), frame = document.querySelector(".whole");
  const box = frame.getBoundingClientRect();
  frame.dispatchEvent(new MouseEvent("click", {clientX: box.right - 1, clientY: box.bottom - 1}));
  document.body.dataset.seen = JSON.stringify({
    title: document.title,
    decoded,
    heading: document.querySelector("h3").textContent,
    rows: document.querySelector("tbody").rows.length,
    moved: sources().filter((source, index) => source !== before[index]).length,
    left: frame.closest(".strip").style.getPropertyValue("--left"),
    overflow: document.documentElement.scrollWidth > innerWidth,
  });
});
</script>"""


def browse(page: Path) -> dict:
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed")
    copy = Path("alone/page.html").resolve()  # Away from the plots and the pictures.
    copy.parent.mkdir()
    copy.write_text(page.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        f"--user-data-dir={copy.parent / 'profile'}",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    command = [browser, *flags, "--dump-dom", copy.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()
    return json.loads(html.unescape(re.search(r'data-seen="([^"]*)"', dom)[1]))


def test_the_reports_stand_alone_and_keep_a_file_name_as_text(compare, small):
    Path("small.png").rename(NAME)
    grid = ["--methods", "tv,bcs", "--noise-levels", "0,0.1", "--seeds", "0,1"]
    assert compare(NAME, *grid, "--junit", "j.xml", drawn=True)[0].status == 0

    names = ["inferred-noise", "psnr-noise", "psnr-ratio", "psnr-time", "seeds"]
    assert sorted({path.stem for path in Path("out/plots").iterdir()}) == names
    for name in names:
        assert iio.imread(f"out/plots/{name}.png").shape[1] > 500
        assert "bcs" in "".join(ElementTree.parse(f"out/plots/{name}.svg").getroot().itertext())

    with Path("out/report.csv").open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    assert [row["picture"] for row in table] == [f"'{NAME}"] * 8
    assert not any(cell.startswith(tuple("=+@")) for row in table for cell in row.values())
    shown = NAME.replace("\x07", "\\x07")
    assert ElementTree.parse("j.xml").find("*/testcase").get("classname") == shown

    seen = browse(Path("out/report.html"))
    # Five plots, and two strips of the truth (no error map) and two methods.
    assert seen["decoded"] == [True] * (5 + 2 * (2 + 2 * 3))
    assert seen["heading"].startswith(f"{shown}, ratio 0.4, noise 0, seed 0")
    assert (seen["title"], seen["rows"], seen["overflow"]) == ("shm compare", 4, False)
    assert (seen["moved"], seen["left"]) == (3, "75%")


def test_a_second_run_leaves_no_stale_plot(compare, small):
    Path("out/plots").mkdir(parents=True)
    Path("out/plots/psnr-ratio.png").touch()
    _, (row,) = compare("small.png", "--task", "denoise", "--methods", "tv", drawn=True)
    assert (row["add_noise"], row["settings"]["add_spikes"]) == (0.02, 0.032)
    assert not Path("out/plots/psnr-ratio.png").exists()
    assert 'alt="Zoom of noisy"' in Path("out/report.html").read_text(encoding="utf-8")
