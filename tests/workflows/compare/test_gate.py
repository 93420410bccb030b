import json
from pathlib import Path
from xml.etree import ElementTree

import imageio.v3 as iio
import pytest

VERSION_1 = Path(__file__).parent / "fixtures" / "baseline-v1.json"
COMMAND = ["small.png", "--methods", "tv,bcs", "--ratios", 0.5]


@pytest.fixture
def baseline(compare, small):
    """Writes old.json from a run of COMMAND, with the first result's PSNR raised."""
    compare(*COMMAND, folder="old")

    def write(raised=0.0):
        report = json.loads(Path("old/report.json").read_text())
        report["results"][0]["psnr_db"] += raised
        Path("old.json").write_text(json.dumps(report))
        return ["--baseline", "old.json"]

    return write


def complaints(outcome):
    return [line for line in outcome.err.splitlines() if ".png" in line and "gate:" in line]


@pytest.mark.parametrize(("raised", "tolerance"), [(0, 0), (-1, 0.1), (0.1, 0.1), (1, 1.5)])
def test_passes_within_the_tolerance(compare, baseline, raised, tolerance):
    outcome, _ = compare(*COMMAND, *baseline(raised), "--tolerance", tolerance)
    assert (outcome.status, complaints(outcome)) == (0, [])


def test_names_the_result_that_fell_in_every_report(compare, baseline):
    outcome, _ = compare(*COMMAND, *baseline(1), "--junit", "j.xml", "--quiet", drawn=True)
    (line,) = complaints(outcome)
    assert outcome.status == 1
    assert "small.png, tv, ratio 0.5, noise 0, seed 0: fell by 1.000 dB" in line
    suite = ElementTree.parse("j.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["2", "1", "0"]
    assert suite.find("testcase[failure]").get("name").startswith("tv,")
    assert "fell by 1.000 dB" in Path("out/report.html").read_text()


def test_matches_across_folders_names_formats_and_spellings(compare, baseline, small):
    Path("elsewhere").mkdir()
    iio.imwrite("elsewhere/renamed.bmp", small)
    methods = ["--methods", "BCS+basis=wavelet,bregman,tv", "--operator", "gaussian"]
    outcome, _ = compare("elsewhere", *methods, "--ratio", "0.50", *baseline(1))
    (line,) = (line for line in outcome.err.splitlines() if "gate:" in line)
    assert "renamed.bmp, tv, ratio 0.5, noise 0, seed 0: fell" in line


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (["--methods", "tv"], "bcs, ratio 0.5, noise 0, seed 0: missing: it was not run"),
        (["--seeds", 1], "missing: it was not run"),
        (["--basis", "dct"], "missing: it ran with other settings"),
        (["--operator", "hadamard"], "the operator was gaussian, and is hadamard"),
    ],
)
def test_a_result_under_other_conditions_is_missing(compare, baseline, change, cause):
    outcome, _ = compare(*COMMAND, *change, *baseline())
    assert outcome.status == 1
    assert cause in complaints(outcome)[-1]


def test_another_picture_of_the_same_name_does_not_pass(compare, baseline, small):
    iio.imwrite("small.png", small // 8)  # It would score far higher.
    outcome, _ = compare(*COMMAND, *baseline())
    assert (outcome.status, "other pixels" in complaints(outcome)[0]) == (1, True)


def test_a_trial_that_failed_is_an_error_in_junit(compare, baseline):
    Path("small.png").write_bytes(b"broken")
    outcome, _ = compare(*COMMAND, *baseline(), "--junit", "j.xml")
    assert "missing, because it failed" in complaints(outcome)[0]
    suite = ElementTree.parse("j.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["2", "0", "2"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "not valid JSON"),
        ("[1]", "is no report.json of shm compare"),
        ('{"schema": 2, "results": []}', "schema 1, not 2"),
        ('{"schema": 1, "results": []}', "holds no result"),
        ('{"schema": 1, "results": [{"error": null, "psnr_db": 3}]}', "is no report.json"),
    ],
)
def test_a_useless_baseline_is_refused_before_any_work(compare, small, text, cause):
    Path("old.json").write_text(text)
    outcome, _ = compare(*COMMAND, "--baseline", "old.json")
    (line,) = outcome.err.splitlines()
    assert (outcome.status, "old.json" in line, cause in line) == (1, True, True)
    assert not Path("out").exists()


def test_resuming_does_not_replace_the_baseline(compare, baseline):
    outcome, _ = compare(*COMMAND, "--baseline", "old", "--resume", folder="old")
    assert (outcome.status, "report.json" in outcome.err) == (2, True)


def test_a_baseline_of_version_1_still_matches(compare, small):
    options = ["--methods", "tv,em/flat+levels=2", "--add-noise", 0.01, "--baseline", VERSION_1]
    assert compare("small.png", *options, "--tolerance", 3)[0].status == 0
