"""A Fourier single-pixel camera's files, made from the formula of its patterns."""

import numpy as np
import pytest

from shm_cli import ShmError, recover
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup
from shm_cli.operators import Fringes, Matrix
from shm_cli.solver.shift import likelier_shift

SHAPE = (16, 20)
FREQUENCIES = np.array([(y, x) for y in range(7) for x in range(-7, 8) if y or x >= 0])
FREQUENCIES = FREQUENCIES[np.argsort(np.hypot(*FREQUENCIES.T), kind="stable")]
NOISE = 0.02
QUICK = {"denoiser": lambda picture, sigma: picture / (1 + sigma**2)}


def patterns(steps):
    down, across = np.indices(SHAPE)
    turns = [fy * down / SHAPE[0] + fx * across / SHAPE[1] for fy, fx in FREQUENCIES]
    return 0.5 + 0.5 * np.cos(
        2 * np.pi * np.array([t + k / steps for t in turns for k in range(steps)])
    )


@pytest.fixture(params=[3, 4])
def steps(request):
    return request.param


@pytest.fixture
def readings(steps, camera, rng):
    return rng.normal(np.tensordot(patterns(steps), camera[16:80:4, 24:104:4]), NOISE)


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("f.csv", FREQUENCIES, "%d", ",", header="fy,fx", comments="")
    return lambda source: Instrument(Setup.of({"frequencies": "f.csv", "shape": SHAPE})).read(
        source
    )


def test_a_table_has_a_row_or_a_column_for_each_frequency(load, readings, steps):
    np.savetxt("rows.csv", readings.reshape(-1, steps), delimiter=",")
    np.save("columns.npy", readings.reshape(-1, steps).T)
    for source in ("rows.csv", "columns.npy"):
        np.testing.assert_array_equal(load(source).readings, readings)


@pytest.mark.parametrize(("heading", "order"), [("fy,fx", 1), ("fx,fy", -1), ("", 1)])
def test_headings_tell_the_columns_of_the_frequencies(load, heading, order):
    np.save("y.npy", np.ones(4 * len(FREQUENCIES)))
    np.savetxt("f.csv", FREQUENCIES[:, ::order], "%d", ",", header=heading, comments="")
    np.testing.assert_array_equal(load("y.npy").operator.frequencies, FREQUENCIES)


def test_other_steps_are_suggested_only_if_they_fit(load):
    np.save("y.npy", np.ones(4 * len(FREQUENCIES) - 1))
    with pytest.raises(ShmError) as error:
        load("y.npy")
    assert "--steps" not in str(error.value)


@pytest.mark.parametrize("stored", [False, True])
def test_a_shift_is_named_in_its_direction(readings, steps, stored):
    operator = Matrix(patterns(steps)) if stored else Fringes(SHAPE, FREQUENCIES, steps)
    files = readings, np.r_[0, readings[:-1]], np.r_[readings[1:], readings[-1]]
    assert [likelier_shift(operator, each) for each in files] == [0, 1, -1]
    right, long, short = (" ".join(recover(each, operator, **QUICK).warnings) for each in files)
    assert "shifted" not in right and "without the first" in long and "after a NaN" in short


def test_readings_that_are_sorted_by_step_are_not_called_shifted(readings, steps):
    by_step = readings.reshape(-1, steps).ravel("F")
    warnings = " ".join(recover(by_step, Fringes(SHAPE, FREQUENCIES, steps), **QUICK).warnings)
    assert "shifted" not in warnings and "stand together" in warnings


def test_a_drifting_offset_neither_hides_the_noise_nor_alarms(readings, steps):
    drifting = readings + np.linspace(0, 3, len(readings))
    result = recover(drifting, Fringes(SHAPE, FREQUENCIES, steps))
    # So few frequencies tell the level to about 15%.
    assert result.noise_std == pytest.approx(NOISE, rel=0.45) and not result.warnings
