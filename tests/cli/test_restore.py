"""`cs-recover`, `denoise` and `measure` on one input."""

import csv
import json
from pathlib import Path

import h5netcdf
import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from skimage.metrics import peak_signal_noise_ratio

import shm_cli
from shm_cli.batch import checkpoints


@pytest.fixture
def readings(face, rng):
    """`y.npy` and `h.npy`: 512 readings of the face."""
    matrix = rng.standard_normal((512, 1024)).astype(np.float32)
    np.save("h.npy", matrix)
    np.save("y.npy", matrix @ face.ravel())
    return np.load("y.npy"), matrix


def test_a_simulation_reports_the_picture_that_it_wrote(shm, face):
    outcome = shm("cs-recover", "face.png", "--ratio", 0.6, "-o", "out.npy", "--report", "r.json")

    report = json.loads(Path("r.json").read_text())
    (row,) = report["results"]
    psnr = peak_signal_noise_ratio(face * 1.0, np.load("out.npy").clip(0, 255), data_range=255)
    assert psnr > 27
    assert row["psnr_db"] == pytest.approx(psnr, abs=1e-3)
    assert (report["schema"], report["version"]) == (1, shm_cli.__version__)
    assert (report["settings"]["engine"], report["settings"]["prior"]) == ("amp", "learned")
    known = {"input": "face.png", "output": "out.npy", "method": "amp", "ratio": 0.6, "error": None}
    assert row.items() >= known.items()
    assert outcome.status == 0
    assert f"{psnr:.2f}" in outcome.out


def test_the_command_is_the_library_call(shm, readings, results):
    shm("cs-recover", "--measurements", "y.npy", "--matrix", "h.npy", "-o", "out.npy",
        "--save-std", "std.npy", "--seed", 3, "--report", "r.json")  # fmt: skip
    expected = shm_cli.recover(*readings, (32, 32), std=True, seed=3)
    np.testing.assert_allclose(np.load("out.npy"), expected.picture, atol=1e-2)
    np.testing.assert_allclose(np.load("std.npy"), expected.std, atol=1e-2)
    (row,) = results()
    assert (row["psnr_db"], row["ssim"], row["ratio"]) == (None, None, 0.5)
    assert row["predicted_psnr_db"] == pytest.approx(expected.predicted_psnr_db(), abs=0.01)


def test_an_unknown_gain_is_stretched_and_fitted(shm, face, readings, results):
    np.save("y.npy", 1e-3 * readings[0])
    done = shm("cs-recover", "--measurements", "y.npy", "--matrix", "h.npy", "-o", "out.png",
               "--reference", "face.png", "--report", "r.json", "--figure", "f.svg")  # fmt: skip
    (row,) = results()
    fitted = f"{row['fitted_psnr_db']:.2f}"
    assert fitted in done.out.split()
    assert f"fitted PSNR {fitted} dB" in Path("f.svg").read_text()
    low, high, top = (row["stretch"][name] for name in ("low", "high", "top"))
    volts = low + (high - low) * (iio.imread("out.png") / top)
    assert np.sqrt(np.mean((1e3 * volts - face) ** 2)) < 15
    assert row["psnr_db"] < 10 < 25 < row["fitted_psnr_db"]


def test_saved_readings_give_the_simulations_picture(shm, face):
    options = ["--ratio", 0.3, "--add-noise", 0.01]
    assert shm("measure", "face.png", "-o", "y.npz", *options).status == 0
    shm("cs-recover", "--measurements", "y.npz", "-o", "saved.png")
    shm("cs-recover", "face.png", "-o", "direct.png", *options)
    saved, direct = iio.imread("saved.png"), iio.imread("direct.png")
    assert saved.dtype == np.uint8
    np.testing.assert_allclose(saved * 1.0, direct, atol=1)


def test_denoising_saves_its_spikes_and_a_figure(shm, portrait, rng):
    noisy = portrait + 3 * rng.standard_normal(portrait.shape)
    hit = rng.random(portrait.shape) < 0.02
    np.save("noisy.npy", noisy + 400 * hit)
    iio.imwrite("clean.png", portrait)

    shm("denoise", "noisy.npy", "--reference", "clean.png", "--save-spikes", "spikes.tif",
        "--figure", "figure.svg", "--report", "r.csv")  # fmt: skip

    np.testing.assert_array_equal(tifffile.imread("spikes.tif") > 200, hit)
    (row,) = csv.DictReader(Path("r.csv").read_text().splitlines())
    assert float(row["psnr_db"]) > 33
    assert row["error"] == ""
    drawn = Path("figure.svg").read_text()
    for title in ("Result", "Standard deviation", "Absolute error", "Spikes found", "Convergence"):
        assert title in drawn


def test_a_reference_gives_the_shape(shm, face, rng, results):
    strip, matrix = face[:8], rng.standard_normal((200, 256))
    np.savez("all.npz", y=matrix @ strip.ravel(), h=matrix, x=strip)
    shm("cs-recover", "--measurements", "all.npz:y", "--matrix", "all.npz:h",
        "--reference", "all.npz:x", "--report", "r.json")  # fmt: skip
    assert results()[0]["shape"] == [8, 32]
    assert results()[0]["psnr_db"] > 30


def test_inpainting_shows_its_spikes_in_their_places(shm, face, rng):
    seen = rng.random(face.shape) < 0.8
    seen[5, 3] = True
    holed = np.where(seen, face + rng.standard_normal(face.shape), 0)
    holed[5, 3] += 2000
    np.savez("holed.npz", holed=holed, seen=seen)
    shm("cs-recover", "--measurements", "holed.npz:holed", "--mask", "holed.npz:seen",
        "--save-spikes", "spikes.npy")  # fmt: skip
    assert np.argwhere(np.load("spikes.npy") > 1000).tolist() == [[5, 3]]


@pytest.mark.parametrize("command", ["denoise", "cs-recover"])
def test_a_colour_stack_gives_a_colour_stack(shm, face, results, command):
    frame = np.dstack([face, face // 2, 255 - face])[8:24, 6:26].astype(np.uint16) * 257
    stack = np.stack([frame, frame, frame[::-1]])
    tifffile.imwrite("stack.tif", stack, photometric="rgb")

    shm(command, "stack.tif", "--add-noise", 0.02, "-o", "out.tif", "--report", "r.json")

    out = tifffile.imread("out.tif")
    assert (out.shape, out.dtype) == (stack.shape, np.uint16)
    assert not np.array_equal(out[0], out[1])  # Each frame has noise of its own.
    (row,) = results()
    scores = [peak_signal_noise_ratio(*pair) for pair in zip(stack, out, strict=True)]
    assert [frame["psnr_db"] for frame in row["frames"]] == pytest.approx(scores, abs=0.01)
    assert row["psnr_db"] == pytest.approx(np.mean(scores), abs=0.01)
    assert min(scores) > 20


def test_a_stack_bound_for_a_png_is_refused_at_once_with_what_was_assumed(shm, rng, monkeypatch):
    monkeypatch.delattr("shm_cli.engines.solve")
    np.save("h.npy", rng.standard_normal((10, 64)))
    np.save("y.npy", rng.standard_normal((16, 10)))
    outcome = shm("cs-recover", "--measurements", "y.npy", "--matrix", "h.npy", "-o", "out.png")
    assert outcome.status == 2
    assert "a stack of 16 frames" in outcome.err
    assert "--block 8" in outcome.err


def test_a_picture_that_cannot_fit_is_refused_before_the_engine_starts(shm, face, monkeypatch):
    monkeypatch.setattr("shm_cli.core.memory.available_memory", lambda: 20_000)
    outcome = shm("denoise", "face.png")
    assert outcome.status == 1
    assert "face.png: amp on 32×32 pixels needs 24.6 kB of memory" in outcome.err


def test_warnings_reach_the_terminal_and_the_report(shm, face, results, monkeypatch):
    result = shm_cli.Result(face[None] * 1.0, 0.0, warnings=("beware",), diagnostics={"x": np.nan})
    monkeypatch.setattr("shm_cli.workflows.scenes.denoise_frame", lambda *_: result)
    outcome = shm("denoise", "face.png", "--quiet", "--report", "r.json")
    assert (outcome.status, outcome.err) == (0, "shm: warning: face.png: beware\n")
    assert (results()[0]["warnings"], results()[0]["diagnostics"]) == (["beware"], {"x": None})


def test_mcmc_resumes_from_its_checkpoint_to_the_same_result(shm, face, monkeypatch):
    command = ["denoise", "face.png", "--engine", "mcmc", "--iterations", 30, "--burn-in", 10]
    shm(*command, "-o", "whole.npy")
    sweeps = []

    def watch(self, done, most):
        sweeps.append(done)
        if sweeps == list(range(1, 21)):
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints.Checkpoints, "due", lambda self: len(sweeps) == 14)
    monkeypatch.setattr("shm_cli.cli.progress.Display.iteration", watch)
    assert shm(*command, "-o", "resumed.npy").status == 130
    assert not Path("resumed.npy").exists()
    assert shm(*command, "-o", "resumed.npy", "--resume", "--save-trace", "t.nc").status == 0

    assert sweeps[20:] == list(range(16, 31))
    np.testing.assert_array_equal(np.load("resumed.npy"), np.load("whole.npy"))
    with h5netcdf.File("t.nc") as trace:
        assert trace["posterior"]["noise_std"].shape == (1, 20)


def test_readings_given_as_a_picture_point_to_measurements(shm, face):
    iio.imwrite("colour.png", np.dstack([face, face.T, face[::-1]]))
    shm("measure", "colour.png", "-o", "y.npz")
    refused = shm("cs-recover", "y.npz", "-o", "out.png")
    assert refused.status == 1
    assert "y.npz: holds readings" in refused.err
    assert not Path("out.png").exists()

    np.savetxt("y.csv", face[16])
    assert "readings go after --measurements" in shm("cs-recover", "y.csv").err
