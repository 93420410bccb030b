"""One line too many or too few in a file of readings, through the command."""

import json
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from shm_cli import operators, read, recover
from shm_cli.core.errors import InputError
from shm_cli.instruments.instrument import Instrument
from shm_cli.instruments.setup import Setup
from shm_cli.solver.shift import likelier_shift

SHAPE = (32, 32)
CAMERA = {"operator": "hadamard", "ordering": "sequency", "shape": SHAPE}


@pytest.fixture
def scene(portrait):
    return portrait.reshape(32, 2, 32, 2).mean(axis=(1, 3))


@pytest.fixture
def counts(scene):
    """Whole numbers, among which nothing marks pandas' heading `0`."""
    return operators.Hadamard(SHAPE, 400, "sequency", gain=1)(scene).round().astype(int)


def load(path, lines=None, **options):
    if lines is not None:
        path.write_text("\n".join(map(str, lines)))
    taken = Instrument(Setup(**options)).read(str(path))
    return taken.readings, "\n".join(taken.notes)


@pytest.mark.parametrize("ordering", operators.ORDERINGS)
@pytest.mark.parametrize("gain", [1, -1e-6])
def test_a_shift_is_found_in_either_direction(scene, ordering, gain):
    operator = operators.Hadamard(SHAPE, 512, ordering, gain=gain)
    y = operator(scene)
    shifts = [likelier_shift(operator, each) for each in (y, np.r_[0, y[:-1]], np.r_[y[1:], 0])]
    assert shifts == [0, 1, -1]


@pytest.mark.parametrize("ordering", operators.ORDERINGS)
def test_plain_scenes_are_not_taken_for_shifted(rng, ordering):
    operator = operators.Hadamard(SHAPE, 512, ordering, gain=1)
    down, across = np.indices(SHAPE)
    beam = np.exp(-((down - 15) ** 2 + (across - 18) ** 2) / 60)
    for plain in (beam, across / 32, across >= 16, across // 4 % 2, np.ones(SHAPE)):
        assert likelier_shift(operator, rng.normal(operator(plain * 1.0), 0.3)) == 0


@pytest.mark.parametrize(
    "operator", [operators.Gaussian(SHAPE, 400), operators.Hadamard(SHAPE, 400, "sequency")]
)
def test_the_operator_check_names_a_shift(scene, operator):
    result = recover(
        np.r_[0, operator(scene)[:-1]], operator, denoiser=lambda x, sigma: x / (1 + sigma)
    )
    assert "shifted by one, without the first" in result.warnings[-1]


def test_the_picture_tells_a_heading_from_a_reading(tmp_path, counts):
    readings, notes = load(tmp_path / "y.csv", [0, *counts], **CAMERA)
    np.testing.assert_equal(readings, counts)
    assert "passed over line 1 ('0')" in notes

    readings, notes = load(tmp_path / "y.csv", ["Übersteuert", *counts[1:]], **CAMERA)
    np.testing.assert_equal(readings, [np.nan, *counts[1:]])
    assert "took line 1 ('Übersteuert') as missing" in notes

    np.testing.assert_equal(load(tmp_path / "y.csv", ["volts", *counts], **CAMERA)[0], counts)
    told = load(tmp_path / "y.csv", [0, *counts], heading=False, **CAMERA)[0]
    np.testing.assert_equal(told, [0, *counts])


def test_the_number_of_patterns_tells_or_the_error_names_the_line(tmp_path, rng):
    np.save(tmp_path / "H.npy", rng.random((5, 8, 8)))
    matrix = str(tmp_path / "H.npy")
    assert load(tmp_path / "y.csv", [0, 7, 3, 9, 4, 6], matrix=matrix)[0].tolist() == [
        7,
        3,
        9,
        4,
        6,
    ]
    with pytest.raises(InputError, match=r"4 readings(?s:.*)line 1 \('kaputt'\).*--no-heading"):
        load(tmp_path / "y.csv", ["kaputt", 3, 9, 4, 6], matrix=matrix)


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("patterns", [[0, 9, 4, 15, 2], [9, 4, 0, 15, 2], [9, 4, 7, 15, 2]])
def test_readings_and_indices_both_from_pandas(tmp_path, patterns, first, index):
    values = [9.5, -1.25, 0.5, 2.75, -3.5]
    pd.Series(values).to_csv(tmp_path / "y.csv", index=index)
    pd.Series(np.add(patterns, first)).to_csv(tmp_path / "i.csv", index=index)
    setup = Setup(indices=str(tmp_path / "i.csv"), first_index=first, shape=(4, 4))
    if not index and (first or 0 not in patterns):  # The heading could be the first pattern.
        with pytest.raises(InputError, match=r"line 1 .* give --heading"):
            Instrument(setup).read(str(tmp_path / "y.csv"))
        setup = replace(setup, heading=True)
    taken = Instrument(setup).read(str(tmp_path / "y.csv"))
    assert (taken.readings.tolist(), taken.operator.rows.tolist()) == (values, patterns)
    assert any("i.csv: passed over line 1" in note for note in taken.notes)


def test_a_lost_reading_does_not_make_the_first_index_a_heading(tmp_path):
    (tmp_path / "i.csv").write_text("0\n9\n4\n15\n2\n")
    with pytest.raises(InputError, match=r"4 readings(?s:.*)line 1"):
        load(
            tmp_path / "y.csv",
            [9.5, -1.25, 0.5, 2.75],
            indices=str(tmp_path / "i.csv"),
            shape=(4, 4),
        )


def test_a_code_for_overflow_in_a_binary_file(tmp_path, counts):
    np.save(tmp_path / "y.npy", np.r_[counts[:7], 9.9e37, counts[8:]].astype(np.float32))
    readings, notes = load(tmp_path / "y.npy", **CAMERA)
    np.testing.assert_equal(readings, np.r_[counts[:7], np.nan, counts[8:]])
    assert "overflow, first at reading 8" in notes


def test_readings_are_the_signal_and_nothing_stands_in_for_them(tmp_path, counts):
    with h5py.File(tmp_path / "y.nxs", "w") as file, h5py.File(tmp_path / "raw.h5", "w") as raw:
        raw["counts"], file["entry/data/time"] = counts, np.arange(400.0)
        file["entry/data/counts"] = h5py.ExternalLink("raw.h5", "counts")
        file["entry/data"].attrs["signal"] = "counts"
    readings, notes = load(tmp_path / "y.nxs", **CAMERA)
    np.testing.assert_equal(readings, counts)
    assert "y.nxs:entry/data/counts as the readings" in notes
    (tmp_path / "raw.h5").unlink()
    with pytest.raises(InputError, match=r"raw\.h5, which is missing"):
        load(tmp_path / "y.nxs", **CAMERA)


def test_notes_reach_the_terminal_the_report_and_python(shm, counts):
    Path("y.csv").write_text("\n".join(map(str, ["volts", *counts[:9], "OVLD", *counts[10:]])))
    options = "--operator hadamard --ordering sequency --shape 32x32 --effort fast --report r.json"
    outcome = shm("cs-recover", "--measurements", "y.csv", *options.split())
    notes = "\n".join(json.loads(Path("r.json").read_text())["results"][0]["notes"])
    with pytest.warns(UserWarning) as caught:
        read("y.csv")
    for text in (outcome.err, notes, "\n".join(str(each.message) for each in caught)):
        assert "passed over line 1 ('volts')" in text
        assert "overflow on line 11" in text
