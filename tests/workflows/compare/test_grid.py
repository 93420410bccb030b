import json
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest

from shm_cli.baselines import BASELINES
from shm_cli.workflows.compare.methods import ComparedMethod

CONFIGS = Path(__file__).parents[3] / "configs"


def test_runs_every_cell_and_prints_their_means(compare, small):
    grid = ["--ratios", "0.3,0.6", "--noise-levels", "0,0.1", "--seeds", "0,1"]
    outcome, rows = compare("small.png", "--methods", "TV,bcs", *grid)
    assert outcome.status == 0
    cells = {(r["method"], r["ratio"], r["add_noise"], r["seed"]): r["psnr_db"] for r in rows}
    assert len(cells) == len(set(cells.values())) == 16
    assert cells["TV", 0.6, 0, 0] > 2 + max(cells["TV", 0.3, 0, 0], cells["TV", 0.6, 0.1, 0])
    for row in rows:
        error = np.mean((np.load(row["output"]).clip(0, 255) - small) ** 2)
        assert row["psnr_db"] == pytest.approx(10 * np.log10(255**2 / error))
    seeds = [cells["TV", 0.6, 0, seed] for seed in (0, 1)]
    (line,) = (s.split() for s in outcome.out.splitlines() if s.split()[:3] == ["0.6", "0", "TV"])
    assert float(line[3]) == pytest.approx(np.mean(seeds), abs=0.005)
    assert float(line[4]) == pytest.approx(np.std(seeds, ddof=1), abs=0.005)


@pytest.mark.parametrize(
    ("command", "task", "spoilt"),
    [("cs-recover", "recover", ["--ratio", 0.5]), ("denoise", "denoise", ["--add-spikes", 0.05])],
)
def test_an_engine_scores_what_its_own_command_does(shm, compare, small, command, task, spoilt):
    common = ["small.png", *spoilt, "--add-noise", 0.03, "--seed", 3, "--iterations", 5]
    _, (row,) = compare(*common, "--task", task, "--methods", "em")
    papers_model = ["--noise-model", "white"] if command == "denoise" else []
    shm(command, *common, *papers_model, "--engine", "em", "--report", "own.json")
    (own,) = json.loads(Path("own.json").read_text())["results"]
    assert row["psnr_db"] == pytest.approx(own["psnr_db"], abs=1e-4)


def test_a_failure_is_a_row_and_the_rest_go_on(compare, small):
    Path("empty.png").touch()
    outcome, rows = compare("small.png", "empty.png", "--methods", "bcs+levels=9,tv", drawn=True)
    assert outcome.status == 1
    assert [row["error"] is None for row in rows] == [False, True, False, False]
    assert "levels is 9" in rows[0]["error"]
    assert "2 of 2 failed: levels is 9" in outcome.out
    assert "1 of 2 failed: empty.png" in Path("out/report.html").read_text()


def test_every_rival_takes_colour_and_degenerate_pictures(compare, small):
    colour = np.stack([small, small // 2, 255 - small], axis=-1)[:9, :11]
    pictures = {"colour": colour, "flat": np.full((8, 8), 70), "dot": [[9]], "bit": small[:3, :5]}
    for name, picture in pictures.items():
        iio.imwrite(f"{name}.png", np.uint8(picture))
    names = [f"{name}.png" for name in pictures]
    for task, extra in (("recover", ["--ratio", 0.9]), ("denoise", ["--add-noise", 0.01])):
        methods = ",".join(name for name, baseline in BASELINES.items() if task in baseline.tasks)
        options = ["--task", task, "--methods", methods, "--sweeps", 12, *extra]
        _, rows = compare(*names, *options, folder=task, drawn=task == "recover")
        assert [row["error"] for row in rows] == [None] * len(rows)
        for row in rows:
            assert np.load(row["output"]).shape == np.shape(pictures[row["picture"][:-4]])
            assert row["psnr_db"] > {"colour.png": 17, "flat.png": 38}.get(row["picture"], 5)


def test_resuming_runs_only_what_is_new(compare, small):
    _, (first,) = compare("small.png", "--methods", "tv")
    refused, _ = compare("small.png", "--methods", "bcs")
    assert (refused.status, "report.json exists" in refused.err) == (2, True)
    _, rows = compare("small.png", "--methods", "tv,bcs", "--resume")
    assert (rows[0], rows[1]["error"]) == (first, None)
    _, (changed,) = compare("small.png", "--methods", "tv", "--resume", "--add-spikes", 0.1)
    assert changed["psnr_db"] < first["psnr_db"] - 1


def test_two_jobs_give_the_results_of_one(compare, small):
    _, one = compare("small.png", "--methods", "tv", "--seeds", "0,1")
    _, two = compare("small.png", "--methods", "tv", "--seeds", "0,1", "--jobs", 2, folder="two")
    assert [row["psnr_db"] for row in one] == [row["psnr_db"] for row in two]


def test_traces_a_coefficient_around_its_true_value(compare, small):
    options = ["--ratio", 1, "--add-noise", 0.01, "--sweeps", 90, "--trace-coefficients", "2,5"]
    _, rows = compare("small.png", "--methods", "mcmc,tsw-cs", "--levels", 2, *options, drawn=True)
    for row in rows:
        assert [each["index"] for each in row["coefficients"]] == [2, 5]
        for each in row["coefficients"]:
            assert abs(each["mean"] - each["true"]) < 4 * each["std"] < 80
    assert "coefficient 5" in Path("out/plots/posterior.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--methods", "amp,lasso"], "unknown method 'lasso'; choose from the engines amp"),
        (["--methods", "em/horseshoe"], "engine em has no prior 'horseshoe'; there are"),
        (["--methods", "dhbp"], "needs --task denoise"),
        (["--methods", "omp", "--task", "denoise"], "needs --task recover"),
        (["--methods", "tv+basis=dct"], "it has no settings"),
        (["--methods", "avb+levels=many"], "levels must be a whole number"),
        (["--methods", "tsw-cs", "--sweeps", 9, "--burn-in", 9], "burn_in (9) must be less"),
        (["--methods", "tsw-cs", "--burn-in", 600], "burn_in (600) must be less"),
        (["--ratios", "0.4,40"], "--ratios"),
        (["--task", "denoise", "--ratios", 0.4], "--ratios does not go with --task denoise"),
        (["--operator", "gaussian", "--ordering", "zigzag"], "--ordering does not go with"),
        (["--tolerance", 1], "--tolerance needs --baseline"),
        (["--junit", "small.png"], "small.png"),
        (["--junit", "out/report.csv"], "one of the comparison's own reports"),
    ],
)
def test_a_wrong_command_is_one_line_and_no_report(compare, small, arguments, cause):
    outcome, rows = compare("small.png", *arguments)
    assert (outcome.status, rows) == (2, None)
    assert cause in outcome.err.splitlines()[-1]


def test_shared_settings_reach_only_the_methods_that_have_them():
    shared = {"iterations": 30, "sweeps": 900, "basis": "dct", "draws": 7}

    def settings(text):
        return ComparedMethod.parse(text, "recover", shared).settings

    assert settings("amp") == {"prior": "learned", "engine": "amp", "iterations": 30}
    assert settings("TSW-CS:mcmc") == {"rival": "tsw-cs", "basis": "dct", "iterations": 900}
    assert settings("omp + basis=wavelet") == {"rival": "omp"}
    assert (settings("vb:50")["draws"], settings("vb")["draws"]) == (50, 7)
    assert settings("mcmc+window=0.5")["window"] == 0.5


@pytest.mark.parametrize("name", ["table1", "ratio-wavelet", "ratio-dct", "noise", "spikes"])
def test_the_papers_configs_run(compare, small, name):
    short = ["--iterations", 3, "--sweeps", 6, *([] if name == "spikes" else ["--ratios", 0.4])]
    outcome, rows = compare("small.png", "--config", CONFIGS / f"{name}.yaml", *short)
    assert (outcome.status, rows[0]["method"]) == (0, "mcmc")
    assert len(rows) == {"noise": 21, "spikes": 3}.get(name, 7)
    assert (rows[0]["settings"].get("basis") == "dct") == (name == "ratio-dct")
