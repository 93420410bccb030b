import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits

from shm_cli import denoise


@pytest.fixture
def counts(portrait, rng):
    return (2 * rng.poisson(portrait / 4) + 100).astype(np.uint16)


def test_the_calibration_reaches_the_engine_the_report_and_the_figure(shm, counts):
    tifffile.imwrite("frame.tif", counts)
    outcome = shm("denoise", "frame.tif", "--gain", 2, "--offset", 100, "--read-noise", 0,
                  "-o", "out.npy", "--report", "r.json", "--figure", "f.svg")  # fmt: skip
    assert outcome.status == 0
    expected = denoise(counts, gain=2, offset=100, read_noise=0).picture
    np.testing.assert_allclose(np.load("out.npy"), expected, rtol=1e-6)
    (row,) = json.loads(Path("r.json").read_text())["results"]
    assert row["diagnostics"]["noise"]["gain"] == pytest.approx(2)
    assert "gain 2, offset 100" in Path("f.svg").read_text()


def test_a_noise_map_may_lie_in_the_same_file(shm, counts):
    levels = np.sqrt(2.0 * counts - 199)
    parts = fits.ImageHDU(counts, name="SCI"), fits.ImageHDU(levels, name="ERR")
    fits.HDUList([fits.PrimaryHDU(), *parts]).writeto("frame.fits")
    assert (
        shm("denoise", "frame.fits:SCI", "--noise-map", "frame.fits:ERR", "-o", "out.npy").status
        == 0
    )
    np.testing.assert_allclose(np.load("out.npy"), denoise(counts, noise_map=levels).picture, 1e-6)


@pytest.mark.parametrize("frames", ["together", "apart"])
def test_a_stack_gives_what_python_gives(frames, shm, portrait, rng):
    stack = portrait[:48, :40] + rng.normal(0, 10, (9, 48, 40))
    np.save("stack.npy", stack)
    shm("denoise", "stack.npy", "--frames", frames, "--effort", "fast", "-o", "out.npy")
    from shm_cli import Method

    expected = denoise(stack, frames=frames, method=Method(effort="fast")).picture
    np.testing.assert_allclose(np.load("out.npy"), expected, rtol=1e-6)


def test_spikes_only_keeps_every_other_sample(shm, counts):
    counts[9, 9] = 5000
    tifffile.imwrite("frame.tif", counts)
    shm("denoise", "frame.tif", "--spikes-only", "-o", "out.tif")
    assert np.argwhere(tifffile.imread("out.tif") != counts).tolist() == [[9, 9]]


@pytest.mark.parametrize(
    "options", [("--offset", 5), ("--gain", 2, "--noise-std", 1), ("--spikes-only", "--no-spikes")]
)
def test_options_that_disagree_are_refused_before_any_work(options, shm):
    assert shm("denoise", "missing.tif", *options).status == 2
