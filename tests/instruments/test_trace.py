"""Raw traces, and the Fourier single-pixel camera that often makes them."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.signal import lfilter

from shm_cli import ShmError
from shm_cli.evaluation.metrics import fit_gain
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup
from shm_cli.operators import Fringes, Hadamard

PATTERNS = (hadamard(256) + 1) // 2
LEVELS = PATTERNS @ np.random.default_rng(0).random(256)
NATURAL = {"ordering": "natural", "shape": (16, 16)}
FREQUENCIES = [(y, x) for y in range(9) for x in range(-9, 10) if y or x >= 0]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(source, **options):
    return Instrument(Setup.of(options)).read(source)


def smoothed(values, memory):
    return lfilter([1 - memory], [1, -memory], values)


def trace(rng, samples=20, noise=0.1, levels=LEVELS, memory=0.0):
    clean = smoothed(levels.repeat(samples), memory)
    return clean + rng.normal(0, noise, clean.size)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_a_quick_detector_loses_no_sample_and_its_scatter_is_the_noise(rng):
    np.save("t.npy", values := trace(rng))
    taken = load("t.npy", samples_per_pattern=20, **NATURAL)
    np.testing.assert_allclose(taken.readings, values.reshape(256, 20).mean(axis=1))
    assert taken.noise_std == pytest.approx(0.1 / np.sqrt(20), rel=0.05)


@pytest.mark.parametrize("fault", ["slow", "late", "early", "blanked"])
def test_samples_that_have_not_settled_are_left_out(fault, rng):
    values = trace(rng, memory=0.4 if fault == "slow" else 0)
    values = np.roll(values, {"late": 3, "early": -2}.get(fault, 0))
    if fault == "blanked":
        values.reshape(256, 20)[:, :2] = 0
    np.save("t.npy", values)
    taken = load("t.npy", samples_per_pattern=20, **NATURAL)
    error = rms(taken.readings - LEVELS)
    assert error < 0.035 < rms(values.reshape(256, 20).mean(axis=1) - LEVELS) / 5
    assert taken.noise_std == pytest.approx(error, rel=0.25)


def test_a_trace_that_starts_well_into_its_first_pattern(rng):
    np.save("t.npy", np.roll(trace(rng, memory=0.3), -7))
    taken = load("t.npy", samples_per_pattern=20, **NATURAL)
    assert rms(taken.readings - LEVELS) < 0.04


def test_a_trace_that_passes_for_readings_or_for_longer_patterns_is_flagged(rng):
    np.save("t.npy", trace(rng, samples=16))
    assert load("t.npy", ordering="natural").warnings[0].endswith("--samples-per-pattern 16")
    for samples in (16, 32):
        notes = " ".join(load("t.npy", samples_per_pattern=samples, **NATURAL).notes)
        assert ("try --samples-per-pattern 16" in notes) == (samples == 32)


@pytest.mark.parametrize("ordering", ["natural", "sequency"])
def test_a_scenes_readings_do_not_pass_for_a_trace(ordering, camera):
    np.save("y.npy", Hadamard((64, 64), 4096, ordering)(camera[::2, ::2]))
    taken = load("y.npy", ordering=ordering)
    assert "--samples-per-pattern" not in " ".join(taken.notes + taken.warnings)


def test_noise_that_the_detector_smooths_does_not_average_away(rng):
    np.save("t.npy", LEVELS.repeat(40) + smoothed(rng.standard_normal(10240), 0.7))
    taken = load("t.npy", samples_per_pattern=40, **NATURAL)
    assert taken.noise_std == pytest.approx(rms(taken.readings - LEVELS), rel=0.25)


@pytest.mark.parametrize(
    ("name", "save", "options"),
    [
        ("t.csv", np.savetxt, {}),
        ("rows.csv", lambda name, values: np.savetxt(name, values.reshape(256, 20)), {}),
        ("columns.npy", lambda name, values: np.save(name, values.reshape(256, 20).T), {}),
        ("t.dat", lambda name, values: values.tofile(name), {"dtype": "float64"}),
        ("t.bin", lambda name, values: values.astype(">i2").tofile(name), {"dtype": ">int16"}),
    ],
)
def test_layouts(name, save, options):
    save(name, np.round(LEVELS).repeat(20))
    taken = load(name, samples_per_pattern=20, **NATURAL, **options)
    np.testing.assert_allclose(taken.readings, np.round(LEVELS))


def test_pairs_are_subtracted_after_averaging_and_their_noise_adds(rng):
    np.save("t.npy", trace(rng, levels=np.column_stack([LEVELS, LEVELS[0] - LEVELS]).ravel()))
    taken = load("t.npy", samples_per_pattern=20, pairs=True, **NATURAL)
    assert taken.noise_std == pytest.approx(0.1 / np.sqrt(10), rel=0.05)
    np.testing.assert_allclose(taken.readings, 2 * LEVELS - LEVELS[0], atol=0.15)


@pytest.mark.parametrize(
    "options",
    [
        NATURAL,
        {"ordering": "natural"},
        {"matrix": "patterns.npy"},
        {"frequencies": "f.npy", "steps": "4", "shape": (16, 16)},
    ],
)
def test_without_the_option_the_error_suggests_it(options, rng):
    np.save("patterns.npy", PATTERNS)
    np.save("f.npy", FREQUENCIES[:64])
    np.save("t.npy", trace(rng, samples=55))
    with pytest.raises(ShmError, match=r"give --samples-per-pattern 55$") as error:
        load("t.npy", **options)
    assert "--pairs" not in str(error.value)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("t.npy", {"samples_per_pattern": 7}, "5120 samples, which are no whole number"),
        ("t.npy", {"dtype": "float64"}, "is NPY, which gives its own type"),
        ("t.csv", {"dtype": "float64"}, "is text"),
        ("t.dat", {"dtype": "float64"}, "5,121 bytes, no whole number of float64"),
        ("t.dat", {}, "no header, give --dtype"),
        ("t.dat", {"dtype": "words"}, "--dtype must be a type of number"),
    ],
)
def test_what_is_no_trace_is_refused(name, options, message, rng):
    np.save("t.npy", values := trace(rng))
    np.savetxt("t.csv", values)
    np.arange(5121, dtype=np.uint8).tofile("t.dat")
    with pytest.raises(ShmError, match=message):
        load(name, **NATURAL, **options)


@pytest.mark.parametrize("steps", [3, 4])
def test_a_fourier_camera_of_unknown_gain_and_offset(steps, shm, portrait, psnr, rng):
    scene = portrait.reshape(32, 2, 32, 2).mean(axis=(1, 3)) / 255
    volts = 2e-3 * Fringes((32, 32), FREQUENCIES, steps, 0.55, 0.4)(scene) - 0.3
    np.savetxt("f.csv", FREQUENCIES, "%d", ",", header="fy,fx", comments="")
    trace(rng, 10, 0.002, volts, memory=0.2).astype("<f4").tofile("t.dat")
    options = "--operator fourier --frequencies f.csv --shape 32x32 --samples-per-pattern 10"
    run = shm(*f"cs-recover --measurements t.dat --dtype float32 {options} -o x.npy".split())
    assert run.status == 0 and "warning" not in run.err, run.err
    kept = np.zeros((32, 32))
    kept[tuple(np.transpose(FREQUENCIES))] = kept[tuple(-np.transpose(FREQUENCIES))] = 1
    noiseless_inverse, picture = np.fft.ifft2(kept * np.fft.fft2(scene)).real, np.load("x.npy")
    assert psnr(fit_gain(picture, scene), scene) > psnr(noiseless_inverse, scene)
    assert picture.mean() == pytest.approx(2e-3 * 0.8 * scene.mean(), rel=0.01)


def test_the_wrong_number_of_steps_is_named():
    np.save("f.npy", FREQUENCIES[:10])
    np.save("y.npy", np.arange(30.0))
    with pytest.raises(ShmError, match="10 frequencies, which take 40; try --steps 3"):
        load("y.npy", frequencies="f.npy", steps="4", shape=(16, 16))
